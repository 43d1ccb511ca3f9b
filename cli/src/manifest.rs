//! A run as a TOML file. Its keys are the names of the options, and it grants only what it lists.

use std::ffi::OsStr;
use std::ops::Range;
use std::path::Path;

use clap::ValueEnum;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::policy::{MountKind, Policy, name_of};
use crate::style::unknown;
use crate::units;

const MAX_SIZE: usize = 8 << 20;

type Value<'a> = Spanned<DeValue<'a>>;
/// Where in the text something is wrong, and what.
type Problem = (Range<usize>, String);
type Setter = fn(&mut Policy, &Value<'_>) -> Result<(), Problem>;

/// Every key but those of mounts.
const KEYS: [(&str, Setter); 20] = [
    ("module", |policy, value| string(value).map(|path| policy.module = path.into())),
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
        measure(value, units::duration).map(|time| policy.budgets.timeout = Some(time))
    }),
    ("max-memory", |policy, value| size(value).map(|n| policy.budgets.max_memory = n)),
    ("max-output", |policy, value| size(value).map(|n| policy.budgets.max_output = n)),
    ("max-write", |policy, value| size(value).map(|n| policy.budgets.max_write = n)),
    ("max-fds", |policy, value| count(value).map(|n| policy.budgets.max_fds = Some(n))),
    ("max-processes", |policy, value| count(value).map(|n| policy.budgets.max_processes = Some(n))),
    ("tmp-size", |policy, value| size(value).map(|n| policy.budgets.tmp_size = n)),
    ("max-call-depth", |policy, value| {
        count(value).map(|n| policy.budgets.max_call_depth = Some(n))
    }),
    ("max-stack", |policy, value| size(value).map(|n| policy.budgets.max_stack = n)),
];

/// Paths start at `folder`. An error comes with its line, if it has one.
pub(crate) fn parse(text: &str, folder: &Path) -> Result<Policy, (Option<usize>, String)> {
    if text.len() > MAX_SIZE {
        return Err((None, format!("a manifest is at most {} MiB", MAX_SIZE >> 20)));
    }
    let mut policy = keys(text).map_err(|(span, message)| {
        (Some(1 + text.bytes().take(span.start).filter(|&byte| byte == b'\n').count()), message)
    })?;
    if policy.module.as_os_str().is_empty() {
        return Err((None, "the key `module` is missing".into()));
    }
    policy.argv.insert(0, policy.module.clone().into());
    let mounted = policy
        .mounts
        .iter_mut()
        .filter(|mount| mount.kind != MountKind::TmpDir)
        .map(|mount| &mut mount.host);
    mounted.chain([&mut policy.module]).for_each(|path| *path = folder.join(&*path));
    Ok(policy)
}

fn keys(text: &str) -> Result<Policy, Problem> {
    let table = DeTable::parse(text)
        .map_err(|error| (error.span().unwrap_or_default(), error.message().into()))?;
    let mut policy = Policy::default();
    for (key, value) in in_order(table.get_ref()) {
        let name: &str = key.get_ref();
        if let Some((_, set)) = KEYS.iter().find(|(known, _)| *known == name) {
            set(&mut policy, value)?;
        } else if let Some(kind) = MountKind::ALL.into_iter().find(|kind| kind.option().0 == name) {
            each(value, |mount| {
                policy.mounts.push(
                    kind.parse(OsStr::new(string(mount)?))
                        .map_err(|message| (mount.span(), message))?,
                );
                Ok(())
            })?;
        } else {
            let known = KEYS
                .iter()
                .map(|(known, _)| *known)
                .chain(MountKind::ALL.map(|kind| kind.option().0));
            return Err((key.span(), unknown("key", name, known)));
        }
    }
    Ok(policy)
}

/// Descriptors are numbered in the order of their grants.
fn in_order<'t, 'a>(
    table: &'t DeTable<'a>,
) -> Vec<(&'t Spanned<toml::de::DeString<'a>>, &'t Value<'a>)> {
    let mut entries: Vec<_> = table.iter().collect();
    entries.sort_by_key(|(key, _)| key.span().start);
    entries
}

fn expected<T>(what: &str, value: &Value<'_>) -> Result<T, Problem> {
    Err((
        value.span(),
        format!("expected {what}, found a value of type {}", value.get_ref().type_str()),
    ))
}

fn string<'v>(value: &'v Value<'_>) -> Result<&'v str, Problem> {
    value.get_ref().as_str().map_or_else(|| expected("a string", value), Ok)
}

/// One value stands for a list of one.
fn each(
    value: &Value<'_>,
    mut visit: impl FnMut(&Value<'_>) -> Result<(), Problem>,
) -> Result<(), Problem> {
    match value.get_ref() {
        DeValue::Array(items) => items.iter().try_for_each(visit),
        _ => visit(value),
    }
}

fn count(value: &Value<'_>) -> Result<u64, Problem> {
    let DeValue::Integer(number) = value.get_ref() else {
        return expected("a whole number", value);
    };
    u64::from_str_radix(number.as_str(), number.radix())
        .map_err(|_| (value.span(), "the number is out of range".into()))
}

/// A number, or a string with a unit.
fn measure<T>(value: &Value<'_>, parse: fn(&str) -> Result<T, String>) -> Result<T, Problem> {
    let text = match value.get_ref() {
        DeValue::Integer(_) => count(value)?.to_string(),
        DeValue::Float(number) => number.as_str().into(),
        _ => string(value)?.into(),
    };
    parse(&text).map_err(|message| (value.span(), message))
}

fn size(value: &Value<'_>) -> Result<Option<u64>, Problem> {
    measure(value, units::size).map(Some)
}

fn choice<T: ValueEnum>(what: &str, value: &Value<'_>) -> Result<T, Problem> {
    let (name, known) = (string(value)?, T::value_variants().iter().cloned().map(name_of));
    T::from_str(name, false).map_err(|_| (value.span(), unknown(what, name, known)))
}

fn deterministic(policy: &mut Policy, value: &Value<'_>) -> Result<(), Problem> {
    policy.deterministic = match value.get_ref() {
        DeValue::Boolean(on) => on.then_some(0),
        DeValue::Integer(_) => Some(count(value)?),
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
        // Below `[env]`, TOML takes it for a variable, and the run would lack that budget or grant.
        if name.contains('-') && KEYS.iter().any(|(known, _)| *known == name)
            || ["timeout", "fuel", "deterministic"].contains(&name)
        {
            return Err((
                key.span(),
                format!("`{name}` stands in the table `env`; move it above `[env]`"),
            ));
        }
        policy.env.push((name.into(), string(value)?.into()));
    }
    Ok(())
}
