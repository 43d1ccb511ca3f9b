//! Builds a guest module from a script: a list of calls, and the results that they must give.
//!
//! For example, `fd_close 9 = 8` calls preview1's `fd_close(9)`, and expects the errno 8, `EBADF`.
//! If a check fails, the guest exits with the number of that line, which [`Guest::assert_passed`]
//! reports. A line ends at a newline or a `;`.
//!
//! | Line | Meaning |
//! | --- | --- |
//! | `module.name ARG... = N` | Calls an import, and checks its result. The default is preview1. |
//! | `module.name ARG...` | Calls an import that has no result. |
//! | `module.name ARG... = _`, `... -> ADDRESS` | Drops the result, or stores it. |
//! | `at ADDRESS = N`, `at ADDRESS = "text"` | Checks a word or bytes of the memory. |
//! | `set ADDRESS N...` | Stores words. |
//! | `(...)` | Instructions in the text format, which are copied as they are. |
//!
//! A number that ends in `L` has 64 bits, and `*N` is the word at the address `N`. `"text"` and
//! `'text'` are two arguments, an address and a length. `<"text">` and `<ADDRESS,LEN>` are an array
//! of one iovec. The script may use the memory below 4096 as it likes.

use std::fmt::Write;

/// The address at which the script's strings and iovecs are placed.
const DATA: usize = 4096;

#[derive(Default)]
pub(crate) struct Guest {
    imports: String,
    items: String,
    data: Vec<u8>,
    /// Every line so far. A guest whose check fails exits with the line's number, counted from 1.
    lines: Vec<String>,
    /// The module and the name of the import with which the guest exits.
    exit: &'static str,
}

/// Splits a line at the spaces that are not inside quotes.
fn words(line: &str) -> Vec<String> {
    let (mut words, mut quote) = (vec![String::new()], None);
    for char in line.chars() {
        match (char, quote) {
            (' ', None) => words.push(String::new()),
            ('"' | '\'', None) => quote = Some(char),
            _ => quote = quote.filter(|&quote| quote != char),
        }
        words.last_mut().unwrap().extend((char != ' ' || quote.is_some()).then_some(char));
    }
    words.retain(|word| !word.is_empty());
    words
}

fn unquote(word: &str) -> Option<Vec<u8>> {
    let text = word.strip_prefix(['"', '\''])?.strip_suffix(['"', '\''])?;
    let text = text.replace("\\0", "\0").replace("\\n", "\n");
    Some(text.split("\\xff").map(str::as_bytes).collect::<Vec<_>>().join(&0xff))
}

impl Guest {
    pub(crate) fn wasi() -> Self {
        Self { exit: r#""wasi_snapshot_preview1" "proc_exit""#, ..Self::default() }
    }

    pub(crate) fn axeberg() -> Self {
        Self { exit: r#""env" "exit""#, ..Self::default() }
    }

    /// Appends `bytes` to the guest's data, and returns their address.
    fn put(&mut self, bytes: &[u8]) -> usize {
        self.data.extend(bytes);
        DATA + self.data.len() - bytes.len()
    }

    /// Translates one word of a script to its values: for each, the type and the instruction that
    /// pushes it.
    fn values(&mut self, word: &str) -> Vec<(&'static str, String)> {
        let pair = |first: usize, second: usize| {
            [first, second].map(|n| ("i32", format!("(i32.const {n})"))).into()
        };
        if let Some(text) = unquote(word) {
            pair(self.put(&text), text.len())
        } else if let Some(buffer) = word.strip_prefix('<').and_then(|word| word.strip_suffix('>'))
        {
            let iovec = match (unquote(buffer), buffer.split_once(',')) {
                (Some(text), _) => [self.put(&text), text.len()],
                (None, numbers) => {
                    <[_; 2]>::from(numbers.unwrap()).map(|number| number.parse().unwrap())
                }
            };
            pair(self.put(iovec.map(|word| (word as u32).to_le_bytes()).as_flattened()), 1)
        } else if let Some(address) = word.strip_prefix('*') {
            vec![("i32", format!("(i32.load (i32.const {address}))"))]
        } else {
            let (ty, number) =
                word.strip_suffix('L').map_or(("i32", word), |number| ("i64", number));
            let number = number
                .strip_prefix("0o")
                .map_or(number.into(), |it| u32::from_str_radix(it, 8).unwrap().to_string());
            vec![(ty, format!("({ty}.const {number})"))]
        }
    }

    /// Returns the instructions that exit unless the expression `found` equals the word `expected`.
    fn check(&mut self, found: &str, expected: &str) -> String {
        let ((ty, expected), line) = (self.values(expected).remove(0), self.lines.len());
        format!("(if ({ty}.ne {found} {expected}) (then (call $exit (i32.const {line}))))")
    }

    /// Translates one line of a script to instructions.
    fn line(&mut self, line: &str) -> String {
        self.lines.push(line.into());
        let words = words(line);
        match &words.iter().map(String::as_str).collect::<Vec<_>>()[..] {
            _ if line.starts_with(['(', ')']) => line.into(),
            ["at", address, "=", expected] => match unquote(expected) {
                Some(text) => (0..)
                    .zip(text)
                    .map(|(offset, byte)| {
                        self.check(
                            &format!("(i32.load8_u offset={offset} (i32.const {address}))"),
                            &byte.to_string(),
                        )
                    })
                    .collect(),
                None => self.check(&format!("(i32.load (i32.const {address}))"), expected),
            },
            ["set", address, values @ ..] => {
                let values: Vec<_> = values.iter().flat_map(|word| self.values(word)).collect();
                let store = |(index, (_, value))| {
                    format!("(i32.store offset={} (i32.const {address}) {value})", 4 * index)
                };
                values.into_iter().enumerate().map(store).collect()
            }
            [name, args @ .., "=", expected] => {
                let call =
                    self.call(name, args, if expected.ends_with('L') { "i64" } else { "i32" });
                if *expected == "_" {
                    format!("(drop {call})")
                } else {
                    self.check(&call, expected)
                }
            }
            [name, args @ .., "->", address] => {
                format!("(i32.store (i32.const {address}) {})", self.call(name, args, "i32"))
            }
            [name, args @ ..] => self.call(name, args, ""),
            [] => String::new(),
        }
    }

    fn call(&mut self, name: &str, args: &[&str], result: &str) -> String {
        let (module, name) = name.split_once('.').unwrap_or(("wasi_snapshot_preview1", name));
        let (types, values): (Vec<_>, String) =
            args.iter().flat_map(|arg| self.values(arg)).unzip();
        let id = self.lines.len();
        write!(
            self.imports,
            r#"(import "{module}" "{name}" (func $f{id} (param {}) (result {result})))"#,
            types.join(" ")
        )
        .unwrap();
        format!("(call $f{id} {values})")
    }

    /// Adds an exported function of the type `ty`, whose body is `script`.
    pub(crate) fn func(mut self, name: &str, ty: &str, script: &str) -> Self {
        let body: String = script.split(['\n', ';']).map(|line| self.line(line.trim())).collect();
        write!(self.items, r#"(func (export "{name}") {ty} {body})"#).unwrap();
        self
    }

    pub(crate) fn wasm(&self) -> Vec<u8> {
        self.wasm_with_memory("4")
    }

    /// Returns the module with a memory of the type `ty`, such as `4 8 shared`.
    pub(crate) fn wasm_with_memory(&self, ty: &str) -> Vec<u8> {
        let Self { imports, items, exit, .. } = self;
        let data: String = self.data.iter().map(|byte| format!("\\{byte:02x}")).collect();
        let memory =
            format!(r#"(memory (export "memory") {ty}) (data (i32.const {DATA}) "{data}")"#);
        wat::parse_str(format!(
            "(import {exit} (func $exit (param i32))) {imports} {memory} {items}"
        ))
        .unwrap()
    }

    #[track_caller]
    pub(crate) fn assert_passed(&self, status: u32) {
        assert_eq!(status, 0, "{:?}", self.lines.get((status as usize).wrapping_sub(1)));
    }
}

/// Returns a WASI command whose `_start` runs `script`.
pub(crate) fn command(script: &str) -> Guest {
    Guest::wasi().func("_start", "", script)
}
