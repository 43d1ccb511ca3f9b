//! Parses a *manifest*, a TOML file that describes a run, into a [`Policy`].
//!
//! ```toml
//! module = "app.wasm"
//! allow = ["stdout", "clock"]
//! ro-dir = "data:/data"
//! max-memory = "64MiB"
//! ```
//!
//! A policy says which module to run, what it is *granted* access to, and which *budgets* limit it.
//! Apart from `module`, `args` and `allow`, the keys are the names of command-line options. Unlike
//! the command line, a manifest grants only what it lists, so not even stdout is granted by
//! default.
//!
//! `files/read.rs` reads the file and calls [`parse`]. We walk the TOML document ourselves, with
//! the position of each key and value. The positions give each error its line, and give the grants
//! their order. [`KEYS`] says how each key is read.

use std::ffi::OsStr;
use std::ops::Range;
use std::path::Path;

use clap::ValueEnum;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::{MountKind, Policy, Preload, units, value_name};
use crate::text::unknown_name;

/// A TOML value with its position in the text.
type Value<'a> = Spanned<DeValue<'a>>;
/// An error or a warning: the range of the text that it concerns, and its message.
type Problem = (Range<usize>, String);
/// Stores the value of one key in the policy.
type Setter = fn(&mut Policy, &Value<'_>) -> Result<(), Problem>;

/// Each key with its setter. The keys that grant files, such as `ro-dir`, are not here: they come
/// from [`MountKind::ALL`].
///
/// Most setters have the form `read(value).map(|it| store it)`. The reader, such as [`string`] or
/// [`count`], may fail, and the closure stores what it has read.
const KEYS: [(&str, Setter); 23] = [
    ("module", |policy, value| string(value).map(|path| policy.module = path.into())),
    ("preload", |policy, value| {
        each(value, |entry| parsed(entry, Preload::parse).map(|it| policy.preloads.push(it)))
    }),
    ("argv0", |policy, value| string(value).map(|name| policy.argv0 = Some(name.into()))),
    ("args", |policy, value| {
        each(value, |arg| string(arg).map(|arg| policy.argv.push(arg.into())))
    }),
    ("invoke", |policy, value| string(value).map(|name| policy.invoke = Some(name.into()))),
    ("env", env),
    ("allow", |policy, value| {
        each(value, |name| choice("grant", name).map(|ambient| policy.allow.push(ambient)))
    }),
    ("listen", |policy, value| {
        each(value, |address| string(address).map(|address| policy.listen.push(address.into())))
    }),
    ("abi", |policy, value| choice("ABI", value).map(|abi| policy.abi = Some(abi))),
    ("allow-net", |policy, value| {
        each(value, |address| string(address).map(|address| policy.allow_net.push(address.into())))
    }),
    ("allow-bind", |policy, value| {
        each(value, |address| string(address).map(|address| policy.allow_bind.push(address.into())))
    }),
    ("deterministic", deterministic),
    ("fuel", |policy, value| count(value).map(|n| policy.budgets.fuel = Some(n))),
    ("timeout", |policy, value| {
        with_unit(value, units::duration).map(|time| policy.budgets.timeout = Some(time))
    }),
    ("max-memory", |policy, value| size(value).map(|n| policy.budgets.max_memory = n)),
    ("max-output", |policy, value| size(value).map(|n| policy.budgets.max_output = n)),
    ("max-write", |policy, value| size(value).map(|n| policy.budgets.max_write = n)),
    ("max-fds", |policy, value| count(value).map(|n| policy.budgets.max_fds = Some(n))),
    ("max-processes", |policy, value| count(value).map(|n| policy.budgets.max_processes = Some(n))),
    ("max-threads", |policy, value| count(value).map(|n| policy.budgets.max_threads = Some(n))),
    ("tmp-size", |policy, value| size(value).map(|n| policy.budgets.tmp_size = n)),
    ("max-call-depth", |policy, value| {
        count(value).map(|n| policy.budgets.max_call_depth = Some(n))
    }),
    ("max-stack", |policy, value| size(value).map(|n| policy.budgets.max_stack = n)),
];

/// Parses the manifest `text`. Its relative paths are taken to start at `folder`.
///
/// An error comes with its line number, if it concerns one line. `warn` gets the line number and
/// the message of each warning.
pub(crate) fn parse(
    text: &str,
    folder: &Path,
    mut warn: impl FnMut(usize, String),
) -> Result<Policy, (Option<usize>, String)> {
    let line =
        |span: Range<usize>| 1 + text.bytes().take(span.start).filter(|&it| it == b'\n').count();
    let mut policy = parse_keys(text, |(span, message)| warn(line(span), message))
        .map_err(|(span, message)| (Some(line(span)), message))?;
    if policy.module.as_os_str().is_empty() {
        return Err((None, "the key `module` is missing".into()));
    }
    policy.module_as_written = policy.module.clone().into();
    let mounts = policy.mounts.iter_mut().filter(|mount| mount.kind != MountKind::TmpDir);
    let preloads = policy.preloads.iter_mut().map(|preload| &mut preload.path);
    for path in mounts.map(|mount| &mut mount.host).chain(preloads).chain([&mut policy.module]) {
        *path = folder.join(&*path);
        // `-` stands for stdin only on the command line. In a manifest it names a file.
        if path.as_os_str() == "-" {
            *path = "./-".into();
        }
    }
    Ok(policy)
}

/// Builds a policy from the keys of the manifest, with its paths as they are written.
fn parse_keys(text: &str, mut warn: impl FnMut(Problem)) -> Result<Policy, Problem> {
    let table = DeTable::parse(text)
        .map_err(|error| (error.span().unwrap_or_default(), error.message().into()))?;
    let mut policy = Policy::default();
    for (key, value) in in_order(table.get_ref()) {
        let name: &str = key.get_ref();
        // This tells the header `[env]` from `env = { ... }`. Only a header takes in later keys.
        let is_header = text[..key.span().start].trim_end_matches([' ', '\t']).ends_with('[');
        if name == "env"
            && is_header
            && let DeValue::Table(variables) = value.get_ref()
        {
            check_misplaced_keys(variables, &mut warn)?;
        }
        if let Some((_, set)) = KEYS.iter().find(|(known, _)| *known == name) {
            set(&mut policy, value)?;
        } else if let Some(kind) =
            MountKind::ALL.into_iter().find(|kind| kind.option().name == name)
        {
            each(value, |entry| {
                policy.mounts.push(parsed(entry, |text| kind.parse(text))?);
                Ok(())
            })?;
        } else {
            return Err((key.span(), unknown_name("key", name, known_keys())));
        }
    }
    Ok(policy)
}

fn known_keys() -> impl Iterator<Item = &'static str> {
    KEYS.iter().map(|(known, _)| *known).chain(MountKind::ALL.map(|kind| kind.option().name))
}

/// Looks for keys of the manifest that were written below the header `[env]`. TOML takes such a key
/// for an environment variable, so the run would silently lack a budget or a read-only grant.
///
/// A shell cannot name a variable with a hyphen, and a variable's value is a string. So a key that
/// has a hyphen or another type of value is surely a mistake, and is an error. `timeout = "5"`
/// might really be meant as a variable, and gets only a warning.
fn check_misplaced_keys(
    variables: &DeTable<'_>,
    mut warn: impl FnMut(Problem),
) -> Result<(), Problem> {
    for (key, value) in in_order(variables) {
        let name: &str = key.get_ref();
        let spelling = name.replace('_', "-");
        if known_keys().any(|known| known == spelling) {
            let message = format!(
                "`{name}` stands below `[env]`, which makes it a variable; \
                 the key `{spelling}` goes above `[env]`"
            );
            if name.contains('-') || !value.get_ref().is_str() {
                return Err((key.span(), message));
            }
            warn((key.span(), message));
        }
    }
    Ok(())
}

/// Returns a table's entries in the order of the text. The order matters, because the guest's file
/// descriptors (the numbers by which it knows its open files) follow the order of the grants.
fn in_order<'t, 'a>(
    table: &'t DeTable<'a>,
) -> Vec<(&'t Spanned<toml::de::DeString<'a>>, &'t Value<'a>)> {
    let mut entries: Vec<_> = table.iter().collect();
    entries.sort_by_key(|(key, _)| key.span().start);
    entries
}

/// Returns the error for a `value` of the wrong type.
fn expected<T>(what: &str, value: &Value<'_>) -> Result<T, Problem> {
    Err((
        value.span(),
        format!("expected {what}, found a value of type {}", value.get_ref().type_str()),
    ))
}

fn string<'v>(value: &'v Value<'_>) -> Result<&'v str, Problem> {
    value.get_ref().as_str().map_or_else(|| expected("a string", value), Ok)
}

/// Reads a string that has the same syntax as the value of the command-line option.
fn parsed<T>(value: &Value<'_>, parse: impl Fn(&OsStr) -> Result<T, String>) -> Result<T, Problem> {
    parse(string(value)?.as_ref()).map_err(|message| (value.span(), message))
}

/// Visits each item of an array. Any other value counts as an array of one item.
fn each(
    value: &Value<'_>,
    mut visit: impl FnMut(&Value<'_>) -> Result<(), Problem>,
) -> Result<(), Problem> {
    match value.get_ref() {
        DeValue::Array(items) => items.iter().try_for_each(visit),
        _ => visit(value),
    }
}

/// Returns a TOML integer or float in plain decimal digits, so that `0x10` gives `16` and `1e3`
/// gives `1000`.
fn decimal(value: &Value<'_>) -> Result<String, Problem> {
    let digits = match value.get_ref() {
        DeValue::Integer(number) => {
            u64::from_str_radix(number.as_str(), number.radix()).ok().map(|it| it.to_string())
        }
        DeValue::Float(number) => units::without_exponent(number.as_str().trim_start_matches('+')),
        _ => return expected("a whole number", value),
    };
    digits.ok_or_else(|| out_of_range(value))
}

fn out_of_range(value: &Value<'_>) -> Problem {
    (value.span(), "the number is out of range".into())
}

/// Reads a whole number. It may be written as a float, such as `1e9`.
fn count(value: &Value<'_>) -> Result<u64, Problem> {
    let digits = decimal(value)?;
    if digits.contains('.') {
        return Err((value.span(), "expected a whole number, found a fraction".into()));
    }
    digits.parse().map_err(|_| out_of_range(value))
}

/// Reads a size or a duration, which is either a number or a string such as `"64MiB"`.
fn with_unit<T>(value: &Value<'_>, parse: fn(&str) -> Result<T, String>) -> Result<T, Problem> {
    let text = match value.get_ref() {
        DeValue::Integer(_) | DeValue::Float(_) => decimal(value)?,
        _ => string(value)?.into(),
    };
    parse(&text).map_err(|message| (value.span(), message))
}

/// Reads a size in bytes. The result is always `Some`, ready for a field of `Budgets`.
fn size(value: &Value<'_>) -> Result<Option<u64>, Problem> {
    with_unit(value, units::size).map(Some)
}

/// Reads the name of one of an enum's values. `what` names the enum in the error message.
fn choice<T: ValueEnum>(what: &str, value: &Value<'_>) -> Result<T, Problem> {
    let name = string(value)?;
    let known = T::value_variants().iter().cloned().map(value_name);
    T::from_str(name, false).map_err(|_| (value.span(), unknown_name(what, name, known)))
}

/// Sets the seed of a repeatable run. `true` stands for the seed 0.
fn deterministic(policy: &mut Policy, value: &Value<'_>) -> Result<(), Problem> {
    policy.deterministic = match value.get_ref() {
        DeValue::Boolean(on) => on.then_some(0),
        DeValue::Integer(_) | DeValue::Float(_) => Some(count(value)?),
        _ => return expected("true, false or a seed", value),
    };
    Ok(())
}

fn env(policy: &mut Policy, value: &Value<'_>) -> Result<(), Problem> {
    let DeValue::Table(table) = value.get_ref() else {
        return expected("a table of variables", value);
    };
    for (key, value) in in_order(table) {
        let name: &str = key.get_ref();
        policy.env.push((name.into(), string(value)?.into()));
    }
    Ok(())
}
