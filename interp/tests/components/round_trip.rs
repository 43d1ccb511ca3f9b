//! Sends generated values of generated types through two components, and gets them back.
//!
//! The host calls the first component, which calls the second, which calls the host's `echo`. Each
//! has a memory and a string encoding of its own, so a value is lifted and lowered three times on
//! its way in, and three times on its way out. `INTERP_SEEDS=0..1000` runs other seeds.

use std::fmt::Write;
use std::ops::Range;

use fastrand::Rng;
use interp::component::{Linker, Progress, ResourceAny, ResourceType, Type, Val};

use crate::{Guest, LIBC, MEMORY, engines};

fn seeds() -> Range<u64> {
    let Ok(range) = std::env::var("INTERP_SEEDS") else { return 0..150 };
    let (from, to) = range.split_once("..").unwrap();
    from.parse().unwrap()..to.parse().unwrap()
}

/// A generated type: how to mention it, and the core types that the spec flattens it to.
#[derive(Clone)]
struct Generated {
    text: String,
    flat: Vec<&'static str>,
}

struct TypeGenerator {
    rng: Rng,
    /// The imports that give a name to each type that needs one.
    imports: String,
    count: usize,
}

impl TypeGenerator {
    fn ty(&mut self, depth: usize) -> Generated {
        let leaf =
            |text: &str, flat: &[&'static str]| Generated { text: text.into(), flat: flat.into() };
        let choice = if depth == 0 { self.rng.usize(..9) } else { self.rng.usize(..24) };
        match choice {
            0 | 1 => leaf(
                self.choose(["bool", "s8", "u8", "s16", "u16", "s32", "u32", "char"]),
                &["i32"],
            ),
            2 => leaf(self.choose(["s64", "u64"]), &["i64"]),
            3 => leaf("f32", &["f32"]),
            4 => leaf("f64", &["f64"]),
            5 => leaf("string", &["i32", "i32"]),
            6 => leaf("(own $object)", &["i32"]),
            7 | 8 => {
                let (keyword, counts) =
                    [("flags", [1, 8, 9, 17, 32]), ("enum", [1, 2, 3, 256, 257])][choice - 7];
                let labels =
                    String::from_iter((0..self.choose(counts)).map(|n| format!(r#" "l{n}""#)));
                self.named(format!("({keyword}{labels})"), vec!["i32"])
            }
            9..=11 => leaf(&format!("(list {})", self.ty(depth - 1).text), &["i32", "i32"]),
            12 => {
                let key = self.choose(["string", "u8", "char", "s64", "bool"]);
                leaf(&format!("(map {key} {})", self.ty(depth - 1).text), &["i32", "i32"])
            }
            13..=17 => {
                let fields = Vec::from_iter((0..self.rng.usize(1..5)).map(|_| self.ty(depth - 1)));
                if choice < 15 {
                    return tuple(&fields);
                }
                let field =
                    |(n, ty): (usize, &Generated)| format!(r#" (field "f{n}" {})"#, ty.text);
                let text = String::from_iter(fields.iter().enumerate().map(field));
                self.named(format!("(record{text})"), tuple(&fields).flat)
            }
            18 => {
                let some = self.ty(depth - 1);
                leaf(&format!("(option {})", some.text), &flatten_variant(&[Some(some)]))
            }
            19 | 20 => {
                let cases = self.payloads(2, depth);
                let ok = cases[0].as_ref().map_or("", |ty| &ty.text);
                let error =
                    cases[1].as_ref().map_or(String::new(), |ty| format!("(error {})", ty.text));
                leaf(&format!("(result {ok} {error})"), &flatten_variant(&cases))
            }
            _ => {
                let count = self.rng.usize(1..5);
                let cases = self.payloads(count, depth);
                let case = |(n, ty): (usize, &Option<Generated>)| {
                    format!(r#" (case "c{n}" {})"#, ty.as_ref().map_or("", |ty| &ty.text))
                };
                let text = String::from_iter(cases.iter().enumerate().map(case));
                self.named(format!("(variant{text})"), flatten_variant(&cases))
            }
        }
    }

    fn payloads(&mut self, count: usize, depth: usize) -> Vec<Option<Generated>> {
        (0..count).map(|_| (self.rng.u8(..4) > 0).then(|| self.ty(depth - 1))).collect()
    }

    fn named(&mut self, definition: String, flat: Vec<&'static str>) -> Generated {
        let n = self.count;
        self.count += 1;
        writeln!(
            self.imports,
            r#"(type $d{n} {definition}) (import "t{n}" (type $t{n} (eq $d{n})))"#
        )
        .unwrap();
        Generated { text: format!("$t{n}"), flat }
    }

    fn choose<T, const N: usize>(&mut self, options: [T; N]) -> T {
        self.rng.choice(options).unwrap()
    }
}

fn tuple(fields: &[Generated]) -> Generated {
    let text = String::from_iter(fields.iter().map(|field| format!(" {}", field.text)));
    Generated {
        text: format!("(tuple{text})"),
        flat: fields.iter().flat_map(|it| it.flat.clone()).collect(),
    }
}

fn flatten_variant(payloads: &[Option<Generated>]) -> Vec<&'static str> {
    let mut flat = vec!["i32"];
    for (slot, &ty) in payloads.iter().flatten().flat_map(|payload| (1..).zip(&payload.flat)) {
        match flat.get_mut(slot) {
            None => flat.push(ty),
            Some(shared) if *shared == ty => {}
            Some(shared) if shared.ends_with("32") && ty.ends_with("32") => *shared = "i32",
            Some(shared) => *shared = "i64",
        }
    }
    flat
}

/// Returns the component, whose function `f` returns a tuple of its parameters.
fn component(rng: &mut Rng) -> String {
    let mut types = TypeGenerator { rng: rng.fork(), imports: String::new(), count: 0 };
    let params = Vec::from_iter(
        (0..*rng.choice(&[1, 1, 2, 3, 6]).unwrap()).map(|_| types.ty(rng.usize(..4))),
    );
    let all = tuple(&params);
    let param = |(n, ty): (usize, &Generated)| format!(r#"(param "p{n}" {})"#, ty.text);
    let ty = format!(
        "{} (result {})",
        String::from_iter(params.iter().enumerate().map(param)),
        all.text
    );
    let imports = format!(
        r#"(import "object" (type $object (sub resource))) {} (import "next" (func $next {ty}))"#,
        types.imports
    );

    let flat = if all.flat.len() > 16 { &["i32"][..] } else { &all.flat };
    let (flat, gets) =
        (flat.join(" "), String::from_iter((0..flat.len()).map(|n| format!("local.get {n} "))));
    let (lowered, result, body) = match all.flat[..] {
        [only] => (format!("(param {flat}) (result {only})"), only, "call $next"),
        // The result goes to the address 0x8000, and is lifted from there.
        _ => (format!("(param {flat} i32)"), "i32", "i32.const 0x8000 call $next i32.const 0x8000"),
    };
    let with_types =
        String::from_iter((0..types.count).map(|n| format!(r#"(with "t{n}" (type $t{n}))"#)));
    let mut forwarder = |name: &str, next: &str| {
        let options = format!(
            "{MEMORY} string-encoding={}",
            rng.choice(["utf8", "utf16", "latin1+utf16"]).unwrap()
        );
        format!(
            r#"(component ${name} {imports} {LIBC}
                (core func $next (canon lower (func $next) {options}))
                (core module $M (import "" "next" (func $next {lowered}))
                    (func (export "f") (param {flat}) (result {result}) {gets} {body}))
                (core instance $m (instantiate $M (with "" (instance (export "next" (func $next))))))
                (func (export "f") {ty} (canon lift (core func $m "f") {options})))
            (instance ${name} (instantiate ${name} (with "object" (type $object)) {with_types} (with "next" {next})))"#
        )
    };
    let (second, first) =
        (forwarder("second", "(func $next)"), forwarder("first", r#"(func $second "f")"#));
    format!(r#"(component {imports} {second} {first} (export "f" (func $first "f")))"#)
}

fn value(rng: &mut Rng, ty: &Type) -> Val {
    // A quarter of the numbers are all ones, to bring out a lost sign or a wrong mask.
    let bits = if rng.u8(..4) == 0 { u64::MAX } else { rng.u64(..) };
    let payload = |rng: &mut Rng, ty: Option<Type>| ty.map(|ty| Box::new(value(rng, &ty)));
    match ty {
        Type::Bool => Val::Bool(rng.bool()),
        Type::S8 => Val::S8(bits as _),
        Type::U8 => Val::U8(bits as _),
        Type::S16 => Val::S16(bits as _),
        Type::U16 => Val::U16(bits as _),
        Type::S32 => Val::S32(bits as _),
        Type::U32 => Val::U32(bits as _),
        Type::S64 => Val::S64(bits as _),
        Type::U64 => Val::U64(bits),
        Type::Float32 => Val::Float32(f32::from_bits(bits as _)),
        Type::Float64 => Val::Float64(f64::from_bits(bits)),
        Type::Char => Val::Char(rng.char(..)),
        Type::String => {
            let highest = rng.choice(['\x7f', '\u{ff}', '\u{ffff}', char::MAX]).unwrap();
            let chars =
                (0..rng.usize(..6)).map(|_| if rng.bool() { 'a' } else { rng.char(..=highest) });
            Val::String(chars.collect())
        }
        Type::List(list) => {
            Val::List((0..rng.usize(..4)).map(|_| value(rng, &list.ty())).collect())
        }
        Type::Map(map) => {
            let pairs =
                (0..rng.usize(..3)).map(|_| (value(rng, &map.key()), value(rng, &map.value())));
            Val::Map(pairs.collect())
        }
        Type::Record(record) => {
            Val::Record(record.fields().map(|it| (it.name.into(), value(rng, &it.ty))).collect())
        }
        Type::Tuple(tuple) => Val::Tuple(tuple.types().map(|ty| value(rng, &ty)).collect()),
        Type::Variant(variant) => {
            let case = rng.choice(variant.cases()).unwrap();
            Val::Variant(case.name.into(), payload(rng, case.ty))
        }
        Type::Enum(cases) => Val::Enum(rng.choice(cases.names()).unwrap().into()),
        Type::Option(option) => Val::Option(payload(rng, (bits % 3 > 0).then(|| option.ty()))),
        Type::Result(result) if rng.bool() => Val::Result(Ok(payload(rng, result.ok()))),
        Type::Result(result) => Val::Result(Err(payload(rng, result.err()))),
        Type::Flags(flags) => {
            Val::Flags(flags.names().filter(|_| rng.bool()).map(String::from).collect())
        }
        Type::Own(_) => Val::Resource(ResourceAny::new_dynamic(0, bits as _, true)),
        _ => panic!("the type {ty} is not generated"),
    }
}

#[test]
fn generated_values_come_back_as_they_were_sent() {
    for seed in seeds() {
        let text = component(&mut Rng::with_seed(seed));
        let burnt = engines().map(|engine| {
            // The data is what `echo` was given. `Debug` is compared, since it takes NaNs for equal.
            let mut linker = Linker::<String>::new(&engine);
            linker.root().resource("object", ResourceType::host_dynamic(0), |_, _| Ok(())).unwrap();
            linker
                .root()
                .func_new("next", |mut store, _, args, results| {
                    (*store.data_mut(), results[0]) =
                        (format!("{args:?}"), Val::Tuple(args.into()));
                    Ok(())
                })
                .unwrap();
            let Guest { mut store, instance } = Guest::new(&linker, &text);
            let (f, mut rng, mut given) =
                (instance.get_func(&store, "f").unwrap(), Rng::with_seed(seed), 0);
            store.set_fuel(0).unwrap();
            for _ in 0..4 {
                let args = Vec::from_iter(
                    f.ty(&store).unwrap().params().map(|(_, ty)| value(&mut rng, &ty)),
                );
                // The fuel comes in small portions, so that the call pauses in all kinds of places.
                let mut progress = f.call_resumable(&mut store, &args).unwrap();
                let results = loop {
                    let paused = match progress {
                        Progress::Paused(paused) => paused,
                        Progress::Finished(results) => break results,
                    };
                    let more = rng.u64(1..80);
                    given += more;
                    store.set_fuel(store.get_fuel().unwrap() + more).unwrap();
                    progress = paused.resume(&mut store).unwrap();
                };
                assert_eq!(*store.data(), format!("{args:?}"), "seed {seed}");
                assert_eq!(
                    format!("{results:?}"),
                    format!("{:?}", [Val::Tuple(args)]),
                    "seed {seed}"
                );
            }
            given - store.get_fuel().unwrap()
        });
        let burnt = Vec::from_iter(burnt);
        assert_eq!(burnt[0], burnt[1], "the engines burn different fuel for seed {seed}");
    }
}
