//! Finding the paths that match a pattern.

use std::collections::BTreeSet;

use crate::resource::Errno::E2BIG;
use crate::resource::{AnyPath, Filetype};
use crate::system::{CallResult, WasiCtx};

/// How many paths one part of a pattern may match.
const MAX_MATCHES: usize = 100_000;

/// The matches of `pattern`, from the root. `**` stands for any number of names, and follows no link.
pub(super) fn expand(ctx: &WasiCtx, pattern: &str) -> CallResult<BTreeSet<String>> {
    let relative =
        |path: &str| AnyPath::new([path, "/"].concat().as_bytes()).map(|path| path.to_relative());
    let mut found = BTreeSet::from([String::new()]);
    let mut parts = pattern.split('/').filter(|part| !matches!(*part, "" | ".")).peekable();
    while let Some(part) = parts.next() {
        let (is_last, part): (_, Vec<char>) = (parts.peek().is_none(), part.chars().collect());
        let (mut directories, is_recursive) = (std::mem::take(&mut found), part == ['*', '*']);
        // A directory sorts before all that is in it, so none is listed twice.
        while let Some(directory) = directories.pop_first() {
            ctx.waiter.check_interrupt()?;
            if !part.iter().any(|char| matches!(char, '*' | '?' | '[')) {
                let path = format!("{directory}/{}", String::from_iter(&part));
                let exists = AnyPath::new(path.as_bytes())
                    .and_then(|path| ctx.resolve_from_root(&path.to_relative(), false))
                    .is_ok();
                found.extend(exists.then_some(path));
                continue;
            }
            for entry in
                relative(&directory).and_then(|path| ctx.list_from_root(&path)).unwrap_or_default()
            {
                let name = String::from_utf8_lossy(&entry.name);
                let path = format!("{directory}/{name}");
                if is_recursive && entry.filetype == Filetype::Directory {
                    directories.insert(path.clone());
                }
                if (is_last || !is_recursive) && matches(&part, &name.chars().collect::<Vec<_>>()) {
                    found.insert(path);
                }
            }
            found.extend((is_recursive && !is_last).then_some(directory));
            if found.len() + directories.len() > MAX_MATCHES {
                return Err(E2BIG.into());
            }
        }
    }
    found.remove("");
    Ok(found)
}

/// Only the latest `*` is ever tried again, so the time is not exponential.
fn matches(mut pattern: &[char], mut name: &[char]) -> bool {
    let mut star = None;
    loop {
        (pattern, name) = match (pattern, name) {
            ([], []) => return true,
            (['*', rest @ ..], _) => *star.insert((rest, name)),
            (_, [first, others @ ..]) if let Some(rest) = match_one_char(pattern, *first) => {
                (rest, others)
            }
            _ => match star {
                Some((rest, [_, later @ ..])) => *star.insert((rest, later)),
                _ => return false,
            },
        };
    }
}

/// The rest of the pattern, if its start matches this one character.
fn match_one_char(pattern: &[char], char: char) -> Option<&[char]> {
    let (is_negated, set) = match pattern {
        ['[', '!' | '^', set @ ..] => (true, set),
        ['[', set @ ..] => (false, set),
        _ => (false, &[][..]),
    };
    // A `]` that comes first is a member, and a `[` that nothing closes is itself.
    let Some(end) = set.iter().skip(1).position(|&char| char == ']') else {
        return pattern
            .split_first()
            .filter(|(first, _)| [char, '?'].contains(first))
            .map(|(_, rest)| rest);
    };
    let (mut members, mut is_member) = (&set[..=end], false);
    while let [low, '-', high, rest @ ..] | [low @ high, rest @ ..] = members {
        is_member |= (*low..=*high).contains(&char);
        members = rest;
    }
    (is_member != is_negated).then_some(&set[end + 2..])
}

#[cfg(test)]
mod tests {
    #[test]
    fn names_match_as_in_a_shell() {
        for (pattern, yes, no) in [
            ("*.rs", ".a.rs", "a.rsx"),
            ("a?c", "aéc", "ac"),
            ("[a-c]x", "bx", "dx"),
            ("[!a-c]", "d", "a"),
            ("[^]]", "a", "]"),
            ("[a-]", "-", "b"),
            ("[ab", "[ab", "a"),
            ("*a*a*a*a*a*a*a*a*a*a*b", "aaaaaaaaaab", &"a".repeat(255)),
        ] {
            let matches = |name: &str| {
                super::matches(&Vec::from_iter(pattern.chars()), &Vec::from_iter(name.chars()))
            };
            assert!(matches(yes) && !matches(no), "{pattern}");
        }
    }
}
