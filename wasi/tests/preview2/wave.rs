//! Reads values from text in WAVE, as far as the tests need it. A list of bytes can also be written
//! as a string, and a field of a record must be written even if it is `none`.

use interp::component::Val;
use interp_wasi::preview2::Shape;

/// The text that is still to be read.
pub(crate) struct Reader<'a>(pub(crate) &'a str);

impl<'a> Reader<'a> {
    /// Reads one value of each of `shapes`, in parentheses.
    pub(crate) fn tuple(&mut self, shapes: &[Shape]) -> Vec<Val> {
        let mut shapes = shapes.iter();
        self.sequence("(", ")", |reader| reader.value(shapes.next().expect("too many values")))
    }

    fn value(&mut self, shape: &Shape) -> Val {
        match *shape {
            Shape::Primitive("string") => Val::String(self.string()),
            Shape::Primitive("bool") => Val::Bool(self.word().parse().unwrap()),
            Shape::Primitive("u8") => Val::U8(self.word().parse().unwrap()),
            Shape::Primitive("u16") => Val::U16(self.word().parse().unwrap()),
            Shape::Primitive("u64") => Val::U64(self.word().parse().unwrap()),
            Shape::Primitive(_) | Shape::Own(_) | Shape::Borrow(_) => {
                Val::U32(self.word().parse().unwrap())
            }
            Shape::List(_) if self.0.trim_start().starts_with('"') => {
                Val::List(self.string().bytes().map(Val::U8).collect())
            }
            Shape::List(element) => Val::List(self.sequence("[", "]", |it| it.value(element))),
            Shape::Tuple(fields) => Val::Tuple(self.tuple(fields)),
            Shape::Record(fields) => Val::Record(self.sequence("{", "}", |reader| {
                let (label, shape) = reader.member(fields);
                reader.expect(":");
                (label, reader.value(shape))
            })),
            Shape::Flags(_) => Val::Flags(self.sequence("{", "}", |it| it.word().into())),
            Shape::Enum(_) => Val::Enum(self.word().into()),
            Shape::Variant(cases) => {
                let (label, shape) = self.member(cases);
                Val::Variant(label, self.payload(shape))
            }
            Shape::Option(some) => {
                self.word();
                Val::Option(self.payload(some))
            }
            Shape::Result(ok, error) => Val::Result(match self.word() {
                "ok" => Ok(self.payload(ok)),
                _ => Err(self.payload(error)),
            }),
            Shape::Unit => panic!("the case has no payload: {}", self.0),
        }
    }

    fn member<'s>(&mut self, members: &'s [(&str, Shape)]) -> (String, &'s Shape) {
        let word = self.word();
        let member = members.iter().find(|(label, _)| *label == word);
        (word.into(), &member.unwrap_or_else(|| panic!("unknown label {word}")).1)
    }

    fn payload(&mut self, shape: &Shape) -> Option<Box<Val>> {
        let is_there = self.0.starts_with('(');
        is_there.then(|| Box::new(self.tuple(std::slice::from_ref(shape)).remove(0)))
    }

    fn sequence<T>(
        &mut self,
        open: &str,
        close: &str,
        mut item: impl FnMut(&mut Self) -> T,
    ) -> Vec<T> {
        self.expect(open);
        let mut items = Vec::new();
        while !self.eat(close) {
            items.push(item(self));
            self.eat(",");
        }
        items
    }

    /// Reads a string, with the escapes `\n`, `\r`, `\0`, `\"` and `\\`.
    fn string(&mut self) -> String {
        self.expect("\"");
        let (mut chars, mut text) = (self.0.chars(), String::new());
        loop {
            text.push(match chars.next().expect("the string has no end") {
                '"' => break,
                '\\' => match chars.next().unwrap() {
                    'n' => '\n',
                    'r' => '\r',
                    '0' => '\0',
                    other => other,
                },
                other => other,
            });
        }
        self.0 = chars.as_str();
        text
    }

    fn word(&mut self) -> &'a str {
        let text = self.0.trim_start();
        let end = text.find(|char: char| !char.is_alphanumeric() && char != '-');
        let word;
        (word, self.0) = text.split_at(end.unwrap_or(text.len()));
        assert!(!word.is_empty(), "expected a word at {text}");
        word
    }

    fn eat(&mut self, token: &str) -> bool {
        self.0.trim_start().strip_prefix(token).map(|rest| self.0 = rest).is_some()
    }

    fn expect(&mut self, token: &str) {
        assert!(self.eat(token), "expected {token} at {}", self.0);
    }
}
