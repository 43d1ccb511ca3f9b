(module
  (memory 1)
  (func (param i32) (result f32)
    block
      local.get 0
      i32.load offset=300
      br_if 0
    end
    f32.const 1.5
    i32.trunc_sat_f32_s
    f32.convert_i32_s))
