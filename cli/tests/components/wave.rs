//! Sends generated values through `--invoke`, with the crate `wasm-wave` as the oracle: the command
//! must read what the crate writes, and print it in the same way.

use std::borrow::Cow;

use fastrand::Rng;
use wasm_wave::value::{Type, Value};
use wasm_wave::wasm::{WasmType, WasmTypeKind as Kind, WasmValue};

use crate::{Shell, echo};

/// The types that can be a map's key, and then the floats.
const PRIMITIVES: [Type; 13] = [
    Type::BOOL,
    Type::S8,
    Type::U8,
    Type::S16,
    Type::U16,
    Type::S32,
    Type::U32,
    Type::S64,
    Type::U64,
    Type::CHAR,
    Type::STRING,
    Type::F32,
    Type::F64,
];
const KEYS: usize = 11;

/// Most of these are keywords of WAVE, which a case must escape.
const LABELS: [&str; 10] =
    ["a", "b-C2", "true", "false", "inf", "nan", "some", "none", "ok", "err"];

/// Each kind of character that has an escape of its own, is not printable, or is wide.
const CHARS: &str =
    "a \"'\\\t\r\n\0\x1b\x7f\u{85}\u{a0}\u{ad}é\u{301}\u{202e}\u{feff}語👋\u{10ffff}";

const FLOATS: [f64; 8] = [0.0, -0.0, 1.5, 1e21, 1e-7, f64::INFINITY, f64::NEG_INFINITY, f64::NAN];

struct Generator {
    rng: Rng,
    /// The definitions of the types so far, each with an export, as the fields of a component.
    definitions: Vec<String>,
}

impl Generator {
    /// Returns a type, with the name by which the component's text refers to it.
    fn ty(&mut self, depth: u32) -> (Type, String) {
        let mut labels = LABELS;
        self.rng.shuffle(&mut labels);
        let labels = &labels[..self.rng.usize(1..4)];
        let quoted = String::from_iter(labels.iter().map(|label| format!(" {label:?}")));
        let mut text = String::new();
        // Generates a part of the type, and adds it to `text` between `open` and `close`.
        let mut part = |this: &mut Self, open: &str, close: &str| {
            let (ty, name) = this.ty(depth - 1);
            text += &format!(" {open} {name}{close}");
            ty
        };
        let (ty, head) = match if depth == 0 { u8::MAX } else { self.rng.u8(..11) } {
            0 => (Some(Type::list(part(self, "", ""))), "list".into()),
            1 => (Some(Type::option(part(self, "", ""))), "option".into()),
            2 => {
                let fields = Vec::from_iter(labels.iter().map(|_| part(self, "", "")));
                (Type::tuple(fields), "tuple".into())
            }
            3 => {
                let field = |&it| (it, part(self, &format!("(field {it:?}"), ")"));
                (Type::record(labels.iter().map(field)), "record".into())
            }
            4 => {
                let case = |&it| (it, Some(part(self, &format!("(case {it:?}"), ")")));
                let cases = [("bare", None)].into_iter().chain(labels.iter().map(case));
                (Type::variant(cases), r#"variant (case "bare")"#.into())
            }
            5 => {
                let ok = self.rng.bool().then(|| part(self, "", ""));
                let err = self.rng.bool().then(|| part(self, "(error", ")"));
                (Some(Type::result(ok, err)), "result".into())
            }
            6 => (Type::enum_ty(labels.iter().copied()), format!("enum{quoted}")),
            7 => (Type::flags(labels.iter().copied()), format!("flags{quoted}")),
            8 => {
                let key = &PRIMITIVES[self.rng.usize(..KEYS)];
                (Type::map(key.clone(), part(self, "", "")), format!("map {}", key.kind()))
            }
            _ => {
                let ty = self.rng.choice(PRIMITIVES).unwrap();
                return (ty.clone(), ty.kind().to_string());
            }
        };
        let n = self.definitions.len();
        self.definitions
            .push(format!(r#"(type $d{n} ({head}{text})) (export $t{n} "t{n}" (type $d{n}))"#));
        (ty.unwrap(), format!("$t{n}"))
    }

    fn char(&mut self) -> char {
        self.rng.choice(Vec::from_iter(CHARS.chars())).unwrap()
    }

    fn values(&mut self, ty: &Type) -> Vec<Value> {
        (0..self.rng.u8(..4)).map(|_| self.value(ty)).collect()
    }

    fn value(&mut self, ty: &Type) -> Value {
        let bits = self.rng.u64(..);
        let float = self.rng.bool().then(|| self.rng.choice(FLOATS).unwrap());
        let made = match ty.kind() {
            Kind::Bool => Ok(Value::make_bool(self.rng.bool())),
            Kind::S8 => Ok(Value::make_s8(bits as _)),
            Kind::U8 => Ok(Value::make_u8(bits as _)),
            Kind::S16 => Ok(Value::make_s16(bits as _)),
            Kind::U16 => Ok(Value::make_u16(bits as _)),
            Kind::S32 => Ok(Value::make_s32(bits as _)),
            Kind::U32 => Ok(Value::make_u32(bits as _)),
            Kind::S64 => Ok(Value::make_s64(bits as _)),
            Kind::U64 => Ok(Value::make_u64(bits)),
            Kind::F32 => Ok(Value::make_f32(float.map_or(f32::from_bits(bits as _), |it| it as _))),
            Kind::F64 => Ok(Value::make_f64(float.unwrap_or(f64::from_bits(bits)))),
            Kind::Char => Ok(Value::make_char(self.char())),
            Kind::String => Ok(Value::make_string((0..bits % 6).map(|_| self.char()).collect())),
            Kind::List => Value::make_list(ty, self.values(&ty.list_element_type().unwrap())),
            Kind::Tuple => {
                Value::make_tuple(ty, ty.tuple_element_types().map(|it| self.value(&it)))
            }
            Kind::Record => {
                let fields = Vec::from_iter(ty.record_fields());
                Value::make_record(ty, fields.iter().map(|(name, ty)| (&**name, self.value(ty))))
            }
            Kind::Variant => {
                let (name, payload) = self.rng.choice(Vec::from_iter(ty.variant_cases())).unwrap();
                Value::make_variant(ty, &name, payload.map(|it| self.value(&it)))
            }
            Kind::Enum => {
                Value::make_enum(ty, &self.rng.choice(Vec::from_iter(ty.enum_cases())).unwrap())
            }
            Kind::Option => {
                Value::make_option(ty, self.values(&ty.option_some_type().unwrap()).pop())
            }
            Kind::Result => {
                let (ok, err) = ty.result_types().unwrap();
                let case = match self.rng.bool() {
                    true => Ok(ok.map(|it| self.value(&it))),
                    false => Err(err.map(|it| self.value(&it))),
                };
                Value::make_result(ty, case)
            }
            Kind::Flags => {
                let set = Vec::from_iter(ty.flags_names().filter(|_| self.rng.bool()));
                Value::make_flags(ty, set.iter().map(Cow::as_ref))
            }
            _ => {
                let (key, value) = ty.map_key_value_types().unwrap();
                let keys = self.values(&key);
                Value::make_map(ty, keys.into_iter().map(|key| (key, self.value(&value))))
            }
        };
        made.unwrap()
    }
}

#[test]
fn generated_values_are_read_and_printed_as_wasm_wave_does() {
    let shell = Shell::new();
    for seed in 0..10 {
        let mut generator = Generator { rng: Rng::with_seed(seed), definitions: Vec::new() };
        let (types, names): (Vec<_>, Vec<_>) = (0..40).map(|_| generator.ty(3)).unzip();
        let ty = Type::tuple(types).unwrap();
        let values = [(); 4].map(|()| wasm_wave::to_string(&generator.value(&ty)).unwrap());
        let list = format!("[{}]", values.join(", "));
        let element = format!("(tuple {})", names.join(" "));
        shell.write("echo.wat", echo(&generator.definitions.join("\n"), &element));
        shell.write("call", format!("echo({list})"));
        shell.prints(r#"$run --invoke "$(cat call)" echo.wat"#, &format!("{list}\n"));
    }
}
