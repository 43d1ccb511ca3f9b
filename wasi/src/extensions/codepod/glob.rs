//! Finds the guest's paths that match a shell pattern, for the import `host_glob`.
//!
//! | Pattern | Matches |
//! | --- | --- |
//! | `*` | Any characters within one name, also a leading dot. |
//! | `?` | Any one character. |
//! | `[a-c]`, `[!a-c]`, `[^a-c]` | One character that is in the set, or that is not. |
//! | `**` as a whole part | Any number of names. It follows no symbolic link. |
//!
//! [`expand`] splits the pattern at its slashes, and keeps the set of paths that match the parts so
//! far. It starts with the root, and each part takes the set one step further. For `/src/**/*.rs`,
//! in a tree with the files `/src/lib.rs`, `/src/os/mod.rs` and `/src/os/notes.txt`:
//!
//! ```text
//! part    paths that match so far
//! src     /src
//! **      /src  /src/os
//! *.rs    /src/lib.rs  /src/os/mod.rs
//! ```

use std::collections::BTreeSet;

use crate::resource::Errno::E2BIG;
use crate::resource::{AnyPath, Filetype};
use crate::system::{CallResult, WasiCtx};

/// The most paths that one part of a pattern may match.
const MAX_MATCHES: usize = 100_000;

/// Returns the absolute paths that match `pattern`. The pattern starts at the root, whether or not
/// it has a leading slash. A directory that cannot be listed counts as empty.
pub(super) fn expand(ctx: &WasiCtx, pattern: &str) -> CallResult<BTreeSet<String>> {
    // The added slash turns the empty string into `/`, because an empty path is invalid.
    let relative =
        |path: &str| AnyPath::new([path, "/"].concat().as_bytes()).map(|path| path.to_relative());
    // The empty string stands for the root.
    let mut found = BTreeSet::from([String::new()]);
    let mut parts = pattern.split('/').filter(|part| !matches!(*part, "" | ".")).peekable();
    while let Some(part) = parts.next() {
        let is_last = parts.peek().is_none();
        let part: Vec<char> = part.chars().collect();
        let is_recursive = part == ['*', '*'];
        let mut directories = std::mem::take(&mut found);
        // `**` adds subdirectories to `directories` as it goes. A directory sorts before everything
        // in it, so taking the first each time lists no directory twice.
        while let Some(directory) = directories.pop_first() {
            ctx.waiter.check_interrupt()?;
            // A part without wildcards needs no listing, only a check that the path exists.
            if !part.iter().any(|char| matches!(char, '*' | '?' | '[')) {
                let path = format!("{directory}/{}", String::from_iter(&part));
                let exists = AnyPath::new(path.as_bytes())
                    .and_then(|path| ctx.resolve_from_root(&path.to_relative(), false))
                    .is_ok();
                if exists {
                    found.insert(path);
                }
                continue;
            }
            let entries = relative(&directory).and_then(|path| ctx.list_from_root(&path));
            for entry in entries.unwrap_or_default() {
                let name = String::from_utf8_lossy(&entry.name);
                let path = format!("{directory}/{name}");
                if is_recursive && entry.filetype == Filetype::Directory {
                    directories.insert(path.clone());
                }
                if (is_last || !is_recursive) && matches(&part, &name.chars().collect::<Vec<_>>()) {
                    found.insert(path);
                }
            }
            // Before another part, `**` matches each directory that it visits, the first included.
            if is_recursive && !is_last {
                found.insert(directory);
            }
            if found.len() + directories.len() > MAX_MATCHES {
                return Err(E2BIG.into());
            }
        }
    }
    // The root itself is never a result.
    found.remove("");
    Ok(found)
}

/// Returns whether the whole of `name` matches `pattern`, which is one part of a path.
///
/// A `*` first matches nothing. After each mismatch, the latest `*` takes one more character, and
/// matching resumes behind it. An earlier `*` is never tried again, since the latest can absorb
/// whatever that would. This keeps the time from growing exponentially.
fn matches(mut pattern: &[char], mut name: &[char]) -> bool {
    // The pattern after the latest `*`, and the rest of the name that the `*` has not taken.
    let mut star = None;
    loop {
        (pattern, name) = match (pattern, name) {
            ([], []) => return true,
            (['*', rest @ ..], _) => {
                star = Some((rest, name));
                (rest, name)
            }
            (_, [first, others @ ..]) if let Some(rest) = match_one_char(pattern, *first) => {
                (rest, others)
            }
            _ => match star {
                Some((rest, [_, later @ ..])) => {
                    star = Some((rest, later));
                    (rest, later)
                }
                _ => return false,
            },
        };
    }
}

/// If the first item of `pattern` matches `char`, returns the pattern after that item. An item is a
/// set in brackets, a `?`, or a literal character.
fn match_one_char(pattern: &[char], char: char) -> Option<&[char]> {
    let (is_negated, set) = match pattern {
        ['[', '!' | '^', set @ ..] => (true, set),
        ['[', set @ ..] => (false, set),
        _ => (false, &[][..]),
    };
    // A `]` that comes first in a set is a member of it, so the search skips one character. The
    // position that it finds is thus the index of the last member. If there is no set, or no `]`
    // closes it, the item is a single character.
    let Some(last_member) = set.iter().skip(1).position(|&char| char == ']') else {
        let (&first, rest) = pattern.split_first()?;
        return (first == char || first == '?').then_some(rest);
    };
    let mut members = &set[..=last_member];
    let after_bracket = &set[last_member + 2..];
    let mut is_member = false;
    // A member is a range, or a single character, which is the range from itself to itself.
    while let [low, '-', high, rest @ ..] | [low @ high, rest @ ..] = members {
        is_member |= (*low..=*high).contains(&char);
        members = rest;
    }
    (is_member != is_negated).then_some(after_bracket)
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
