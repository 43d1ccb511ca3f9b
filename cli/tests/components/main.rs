//! The command on components. Each test writes its guests as text, and runs them from a shell.

#[path = "../shell/bash.rs"]
mod bash;
mod grants;
mod inspect;
mod invoke;
mod run;
mod serve;
mod tools;
mod wave;

use self::bash::Shell;

/// Returns a component that exports `wasi:cli/run`. `definitions` must make a core instance
/// `$host`, from which the core module with these `fields` imports. Its function `$run` returns 1
/// for `err`.
fn program(definitions: &str, fields: &str) -> String {
    format!(
        r#"(component
        (core module $Memory (memory (export "memory") 1)
            (func (export "realloc") (param i32 i32 i32 i32) (result i32) (i32.const 1024)))
        (core instance $memory (instantiate $Memory))
        (alias core export $memory "memory" (core memory $m))
        (alias core export $memory "realloc" (core func $realloc))
        {definitions}
        (core module $Main (import "env" "memory" (memory 1)) {fields} (export "run" (func $run)))
        (core instance $main
            (instantiate $Main (with "host" (instance $host)) (with "env" (instance $memory))))
        (func $run (result (result)) (canon lift (core func $main "run")))
        (instance $run (export "run" (func $run)))
        (export "wasi:cli/run@0.2.3" (instance $run)))"#
    )
}

/// Returns a component with these `types`, whose function `echo` returns the list of `element`s
/// that it is given.
fn echo(types: &str, element: &str) -> String {
    format!(
        r#"(component {types}
        (core module $m
            (memory (export "memory") 16)
            (global $free (mut i32) (i32.const 8))
            (func (export "realloc") (param i32 i32 i32) (param $size i32) (result i32)
                (global.get $free)
                (i32.and (i32.add (local.get $size) (i32.const 7)) (i32.const -8))
                (global.set $free (i32.add (global.get $free))))
            (func (export "echo") (param $start i32) (param $length i32) (result i32)
                (i32.store (i32.const 0) (local.get $start))
                (i32.store (i32.const 4) (local.get $length))
                (i32.const 0)))
        (core instance $i (instantiate $m))
        (type $list (list {element}))
        (func (export "echo") (param "items" $list) (result $list)
            (canon lift (core func $i "echo")
                (memory (core memory $i "memory")) (realloc (core func $i "realloc")))))"#
    )
}

fn on_each_engine(test: impl Fn(&Shell)) {
    for engine in ["fast", "reference"] {
        test(&Shell { engine, ..Shell::new() });
    }
}
