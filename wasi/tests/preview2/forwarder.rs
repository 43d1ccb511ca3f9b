//! Generates a component that imports every function of WASI 0.2, and exports it again through
//! core code. The export at position `n` in `preview2::functions()` is named `f{n}`.
//!
//! An export has the type of its import, but with a `u32` for each handle. The two have the same
//! core values, so the core function only passes its arguments on, and a test sees the numbers that
//! the guest's own code would see.

use std::collections::HashMap;

use interp_wasi::preview2::{Shape, functions};

/// The core module with the memory. Its allocator never frees.
const MEMORY: &str = r#"
    (core module $Memory
        (memory (export "memory") 1)
        (global $next (mut i32) (i32.const 1024))
        (func (export "realloc") (param i32 i32 i32) (param $size i32) (result i32)
            (global.get $next)
            (global.set $next (i32.and (i32.const -8)
                (i32.add (global.get $next) (i32.add (local.get $size) (i32.const 7)))))
            (drop (memory.grow (i32.sub
                (i32.add (i32.shr_u (global.get $next) (i32.const 16)) (i32.const 1))
                (memory.size))))))
    (core instance $memory (instantiate $Memory))
    (alias core export $memory "memory" (core memory $mem))
    (alias core export $memory "realloc" (core func $realloc))"#;
const OPTIONS: &str = "(memory $mem) (realloc $realloc)";
/// The address at which a result is stored if it does not fit one core value.
const RESULT: &str = "(i32.const 16)";

pub(crate) fn text() -> String {
    let mut types = Types::default();
    let [mut resources, mut imports, mut lowered, mut core_imports] = [const { String::new() }; 4];
    let [mut core_funcs, mut arguments, mut exports] = [const { String::new() }; 3];
    for (n, function) in functions().enumerate() {
        // A name can be imported only once, so each function asks for a version of its own.
        let import = format!("{}@0.2.{n}", function.interface());
        let (params, result) = function.shapes();
        if let Some(name) = function.name().strip_prefix("[resource-drop]") {
            resources += &format!(
                r#"(import "{import}" (instance $i{n} (export "{name}" (type (sub resource)))))
                (alias export $i{n} "{name}" (type ${name}))"#
            );
            lowered += &format!("(core func $f{n} (canon resource.drop ${name}))");
        } else {
            let (name, ty) = (function.name(), types.func(params, result, true));
            // A method must be in the same instance as a name for its resource type.
            let owner = name.split([']', '.']).nth(1);
            let owner = owner.map(|it| (it, format!(r#"(export "{it}" (type $self (eq ${it})))"#)));
            let (owner, ty) = match owner {
                Some((it, export)) => (export, ty.replace(&format!(" ${it})"), " $self)")),
                None => (String::new(), ty),
            };
            imports += &format!(
                r#"(import "{import}" (instance $i{n} {owner} (export "{name}" (func {ty}))))"#
            );
            lowered +=
                &format!(r#"(core func $f{n} (canon lower (func $i{n} "{name}") {OPTIONS}))"#);
        }

        let mut flat: Vec<_> = params.iter().flat_map(flatten).collect();
        if flat.len() > 16 {
            flat = vec!["i32"];
        }
        let gets: String = (0..flat.len()).map(|index| format!("(local.get {index})")).collect();
        let (flat, results) = (flat.join(" "), result.map(flatten).unwrap_or_default());
        let (import_type, result_type, body) = match results.join(" ") {
            _ if results.len() > 1 => (
                format!("(param {flat} i32)"),
                "i32".into(),
                format!("(call {n} {RESULT}) {RESULT}"),
            ),
            one => (format!("(param {flat}) (result {one})"), one, format!("(call {n})")),
        };
        core_imports += &format!(r#"(import "wasi" "f{n}" (func {import_type}))"#);
        core_funcs += &format!(
            r#"(func (export "f{n}") (param {flat}) (result {result_type}) {gets} {body})"#
        );
        arguments += &format!(r#"(export "f{n}" (func $f{n}))"#);
        let ty = types.func(params, result, false);
        exports += &format!(
            r#"(func (export "f{n}") {ty} (canon lift (core func $main "f{n}") {OPTIONS}))"#
        );
    }
    let types = types.text;
    format!(
        r#"(component {resources} {types} {imports} {MEMORY} {lowered}
            (core module $Main {core_imports} {core_funcs})
            (core instance $main (instantiate $Main (with "wasi" (instance {arguments}))))
            {exports})"#
    )
}

/// The types with labels. A function can use such a type only if it has a name, so we import each.
#[derive(Default)]
struct Types {
    text: String,
    numbers: HashMap<String, usize>,
}

impl Types {
    fn func(&mut self, params: &[Shape], result: Option<&Shape>, has_handles: bool) -> String {
        let mut text = String::new();
        for (index, param) in params.iter().enumerate() {
            let name = if index == 0 { "self".into() } else { format!("p{index}") };
            text += &format!(r#"(param "{name}" {})"#, self.value(param, has_handles));
        }
        text + &result
            .map_or(String::new(), |it| format!("(result {})", self.value(it, has_handles)))
    }

    fn value(&mut self, shape: &Shape, has_handles: bool) -> String {
        let mut of = |shape: &Shape| self.value(shape, has_handles);
        let mut members = |kind, members: &[(&str, Shape)]| -> String {
            members.iter().map(|(label, it)| format!(r#"({kind} "{label}" {})"#, of(it))).collect()
        };
        let labels = |all: &[&str]| all.iter().map(|it| format!(" {it:?}")).collect::<String>();
        let definition = match shape {
            Shape::Record(fields) => format!("(record {})", members("field", fields)),
            Shape::Variant(cases) => format!("(variant {})", members("case", cases)),
            Shape::Enum(all) => format!("(enum {})", labels(all)),
            Shape::Flags(all) => format!("(flags {})", labels(all)),
            Shape::Unit => return String::new(),
            Shape::Primitive(name) => return name.to_string(),
            Shape::Own(_) | Shape::Borrow(_) if !has_handles => return "u32".into(),
            Shape::Own(name) => return format!("(own ${name})"),
            Shape::Borrow(name) => return format!("(borrow ${name})"),
            Shape::List(element) => return format!("(list {})", of(element)),
            Shape::Option(some) => return format!("(option {})", of(some)),
            Shape::Result(ok, Shape::Unit) => return format!("(result {})", of(ok)),
            Shape::Result(ok, error) => {
                return format!("(result {} (error {}))", of(ok), of(error));
            }
            Shape::Tuple(all) => {
                return format!("(tuple {})", all.iter().map(of).collect::<Vec<_>>().join(" "));
            }
        };
        let next = self.numbers.len();
        let n = *self.numbers.entry(definition.clone()).or_insert(next);
        if n == next {
            self.text +=
                &format!(r#"(type $d{n} {definition}) (import "t{n}" (type $t{n} (eq $d{n})))"#);
        }
        format!("$t{n}")
    }
}

/// Returns the core types that carry a value. WASI has no floats.
fn flatten(shape: &Shape) -> Vec<&'static str> {
    let payloads: Vec<&Shape> = match shape {
        Shape::Unit => return vec![],
        Shape::Primitive("u64") => return vec!["i64"],
        Shape::Primitive("string") | Shape::List(_) => return vec!["i32"; 2],
        Shape::Tuple(fields) => return fields.iter().flat_map(flatten).collect(),
        Shape::Record(fields) => return fields.iter().flat_map(|(_, it)| flatten(it)).collect(),
        Shape::Option(some) => vec![some],
        Shape::Result(ok, error) => vec![ok, error],
        Shape::Variant(cases) => cases.iter().map(|(_, it)| it).collect(),
        _ => return vec!["i32"],
    };
    // The cases share their slots, and a slot is as wide as its widest user.
    let mut flat = vec!["i32"];
    for (slot, ty) in payloads.into_iter().flat_map(|it| (1..).zip(flatten(it))) {
        flat.resize(flat.len().max(slot + 1), ty);
        flat[slot] = flat[slot].max(ty);
    }
    flat
}
