//! `--invoke` on a component: finding the function, and its values in WAVE.

use crate::on_each_engine;

#[test]
fn a_function_takes_a_string() {
    on_each_engine(|shell| {
        shell.write("count.wat", include_str!("../../demos/count.wat"));
        shell.prints(r#"$run --invoke 'count("banana", 97)' count.wat"#, "3\n");
        shell.says("$run --invoke 'count(1, 97)' count.wat", 2, "expected string");
    });
}
