//! Grows random components, one definition at a time.
//!
//! A component that was made at random in one go would almost never be valid. So the generator
//! proposes a single definition, has a *judge* say whether the component is still valid with it,
//! and keeps it only then. The judge sees every proposal, and so meets many components that are
//! wrong in exactly one place. Names and indices come from very small sets, so that they often fit.

pub mod oracle;

use std::collections::HashMap;

use fastrand::Rng;

/// The core items that a component starts with, for its canonical functions to use.
const PRELUDE: &str = r#"
    (core module (memory (export "a") 1) (global (export "b") i32 (i32.const 0))
        (func (export "c")) (func (export "d") (param i32)) (func (export "e") (result i32) unreachable)
        (func (export "f") (param i32 i32)) (func (export "g") (param i32) (result i32) unreachable)
        (func (export "realloc") (param i32 i32 i32 i32) (result i32) unreachable))
    (core instance (instantiate 0))
    (alias core export 0 "a" (core memory)) (alias core export 0 "b" (core global))
    (alias core export 0 "realloc" (core func)) (alias core export 0 "c" (core func))
    (alias core export 0 "d" (core func)) (alias core export 0 "e" (core func))
    (alias core export 0 "f" (core func)) (alias core export 0 "g" (core func))"#;

/// A grammar: each symbol with its alternatives. `<symbol>` expands to one of them, and `<symbol*>`
/// to up to two. `<#sort>` is an index, and `<{symbol}>` is a nested scope of such definitions. An
/// alternative may start with `sort=`, which says what index space the definition adds to.
const GRAMMAR: &[(&str, &[&str])] = &[
    (
        "definition",
        &[
            "<common>",
            "<common>",
            "<common>",
            "<common>",
            "<import>",
            "<import>",
            "<canon>",
            "<core>",
            "type=(type (resource (rep i32) <destructor>))",
            "component=(component <{definition}>)",
            "instance=(instance (instantiate <#component> <argument*>))",
            "instance=(instance (instantiate <#component> (with \"a\" <item>) (with \"b\" <item>)))",
            "instance=(instance <inline-export*>)",
            "func=(alias export <#instance> <name> (func))",
            "component=(alias outer <levels> <#component> (component))",
            "type=(export <name> (type <#type>))",
            "type=(export <name> (type <#type>) (type <bound>))",
            "func=(export <name> (func <#func>))",
            "func=(export <name> (func <#func>) (func (type <#type>)))",
            "instance=(export <name> (instance <#instance>))",
            "instance=(export <name> (instance <#instance>) (instance (type <#type>)))",
            "component=(export <name> (component <#component>) (component (type <#type>)))",
        ],
    ),
    ("in-component-type", &["<common>", "<import>", "<export>"]),
    ("in-instance-type", &["<common>", "<export>"]),
    (
        "common",
        &[
            "type=(type <value-type>)",
            "type=(type <value-type>)",
            "type=(type (own <#type>))",
            "type=(type (borrow <#type>))",
            "type=(type (func <param*>))",
            "type=(type (func <param*> (result <type>)))",
            "type=(type (instance <{in-instance-type}>))",
            "type=(type (component <{in-component-type}>))",
            "type=(alias outer <levels> <#type> (type))",
            "type=(alias export <#instance> <name> (type))",
            "instance=(alias export <#instance> <name> (instance))",
        ],
    ),
    (
        "import",
        &[
            "type=(import <name> (type <bound>))",
            "func=(import <name> (func (type <#type>)))",
            "instance=(import <name> <attribute> (instance (type <#type>)))",
            "component=(import <name> (component (type <#type>)))",
        ],
    ),
    (
        "export",
        &[
            "type=(export <name> (type <bound>))",
            "type=(export <name> (type <bound>))",
            "func=(export <name> (func (type <#type>)))",
            "instance=(export <name> (instance (type <#type>)))",
            "component=(export <name> (component (type <#type>)))",
        ],
    ),
    (
        "canon",
        &[
            "func=(func (type <#type>) (canon lift (core func <digit>) <option*>))",
            "(core func (canon lower (func <#func>) <option*>))",
            "(core func (canon resource.<built-in> <#type>))",
        ],
    ),
    (
        "core",
        &[
            "core-type=(core type (module (type (func)) <core-decl*>))",
            "core-type=(core type <core-type>)",
            "module=(core module <core-import*>)",
            "module=(import <name> (core module (type <#core-type>)))",
            "module=(export <name> (core module <#module>) (core module (type <#core-type>)))",
            "(core instance (instantiate <#module> (with \"a\" (instance <levels>))))",
            "(core instance (export <name> (<core-sort> <levels>)))",
        ],
    ),
    (
        "core-decl",
        &[
            "<core-import>",
            "(export <name> <core-extern>)",
            "(type <core-type>)",
            "(alias outer <levels> <levels> (type))",
        ],
    ),
    ("core-import", &["(import \"a\" <name> <core-extern>)"]),
    (
        "core-extern",
        &[
            "(func)",
            "(func (param i32))",
            "(memory <levels>)",
            "(memory 1 2 shared)",
            "(tag)",
            "(global i32)",
            "(global (mut i32))",
            "(global (ref null <levels>))",
            "(table <levels> funcref)",
        ],
    ),
    ("core-type", &["(func)", "(sub (struct))", "(sub <levels> (struct (field (ref <levels>))))"]),
    ("core-sort", &["func", "memory", "global"]),
    (
        "value-type",
        &[
            "u32",
            "(record (field <label> <type>) <field*>)",
            "(variant <case*>)",
            "(list <type>)",
            "(tuple <type*>)",
            "(flags <label*>)",
            "(enum <label*>)",
            "(option <type>)",
            "(result)",
            "(result <type>)",
            "(result <type> (error <type>))",
            "(map <type> <type>)",
        ],
    ),
    ("type", &["<#type>", "<#type>", "<#type>", "u32", "u32", "string", "f32", "u64"]),
    ("field", &["(field <label> <type>)"]),
    ("case", &["(case <label>)", "(case <label> <type>)"]),
    ("param", &["(param <label> <type>)", "(param \"self\" <#type>)"]),
    ("bound", &["(sub resource)", "(eq <#type>)"]),
    (
        "item",
        &[
            "(type <#type>)",
            "(type <#type>)",
            "(func <#func>)",
            "(instance <#instance>)",
            "(component <#component>)",
        ],
    ),
    ("argument", &["(with <name> <item>)"]),
    ("inline-export", &["(export <name> <item>)"]),
    (
        "option",
        &[
            "(memory 0)",
            "(memory 0) (realloc 0)",
            "(realloc <levels>)",
            "(post-return <digit>)",
            "string-encoding=utf16",
        ],
    ),
    ("destructor", &["", "", "(dtor (core func <digit>))"]),
    ("built-in", &["new", "drop", "rep"]),
    ("attribute", &["", "", "", "(implements <name>)", "(external-id \"?\")"]),
    ("name", &["\"a\"", "\"b\"", "\"a\"", "\"b\"", "<label>", "<long-name>"]),
    ("label", &["\"a\"", "\"b\"", "\"c\"", "\"A\"", "\"type\""]),
    (
        "long-name",
        &[
            "\"[constructor]a\"",
            "\"[method]a.b\"",
            "\"[static]a.b\"",
            "\"[static]b.b\"",
            "\"a:b/c\"",
            "\"a:b/d@1.2.3-rc.1\"",
        ],
    ),
    ("levels", &["0", "1", "1", "2"]),
    ("digit", &["0", "1", "2", "3", "4", "5", "6", "7"]),
];

/// Generates one component.
pub struct Generator<'a> {
    /// The source of all choices.
    pub rng: Rng,
    /// Says whether a component, given as text, is valid.
    pub judge: &'a mut dyn FnMut(&str) -> bool,
}

/// The text before the next definition, and the sizes of the index spaces at that point.
#[derive(Clone, Default)]
struct Place {
    before: String,
    counts: HashMap<&'static str, u32>,
    depth: u32,
}

impl Generator<'_> {
    /// Returns the text of a valid component.
    pub fn component(&mut self) -> String {
        let outside = Place { before: "(component ".into(), ..Place::default() };
        format!("(component {})", self.scope("definition", &outside))
    }

    /// Returns definitions that are valid after `outside.before`.
    fn scope(&mut self, symbol: &'static str, outside: &Place) -> String {
        let before = outside.before.clone();
        let mut place = Place { before, counts: HashMap::new(), depth: outside.depth + 1 };
        if symbol == "definition" && self.rng.bool() {
            place.before += PRELUDE;
            place.counts.insert("module", 1);
        }
        let proposals = [0, 80, 12, 4].get(place.depth as usize).copied().unwrap_or(0);
        for _ in 0..self.rng.u32(proposals / 4..=proposals) {
            let mut proposal = place.clone();
            self.symbol(symbol, &mut proposal);
            proposal.before.push('\n');
            let text = &proposal.before;
            let unclosed = text.matches('(').count() - text.matches(')').count();
            if (self.judge)(&format!("{text}{}", ")".repeat(unclosed))) {
                place = proposal;
            }
        }
        place.before.split_off(outside.before.len())
    }

    /// Appends one alternative of `symbol` to the text.
    fn symbol(&mut self, symbol: &str, place: &mut Place) {
        let (_, alternatives) = GRAMMAR.iter().find(|(name, _)| *name == symbol).unwrap();
        let alternative = alternatives[self.rng.usize(..alternatives.len())];
        let (sort, mut rest) = match alternative.find("=(") {
            Some(end) => (&alternative[..end], &alternative[end + 1..]),
            None => ("", alternative),
        };
        while let Some((text, after)) = rest.split_once('<') {
            let symbol;
            (symbol, rest) = after.split_once('>').unwrap();
            place.before += text;
            self.placeholder(symbol, place);
        }
        place.before += rest;
        *place.counts.entry(sort).or_default() += 1;
    }

    fn placeholder(&mut self, symbol: &'static str, place: &mut Place) {
        if let Some(sort) = symbol.strip_prefix('#') {
            // Recent items are likelier, because they are the ones that build on others.
            let count = place.counts.get(sort).copied().unwrap_or(0).max(1);
            place.before += &self.rng.u32(..count).max(self.rng.u32(..count)).to_string();
        } else if let Some(symbol) = symbol.strip_prefix('{') {
            let scope = self.scope(symbol.trim_end_matches('}'), place);
            place.before += &scope;
        } else if let Some(symbol) = symbol.strip_suffix('*') {
            for _ in 0..self.rng.u8(..=2) {
                self.symbol(symbol, place);
                place.before.push(' ');
            }
        } else {
            self.symbol(symbol, place);
        }
    }
}
