(module
  (func $mean (export "mean") (param $sum f64) (param $count i32) (result f64)
    local.get $sum
    local.get $count
    f64.convert_i32_u
    f64.div))
