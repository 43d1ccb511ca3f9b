//! Finds an interface by a name whose version may differ. Explainer: Canonical Interface Name.
//!
//! A guest that was built for `wasi:io/poll@0.2.0` must run on a host that has `0.2.12`, and the
//! reverse often works too. So names match if their versions are *compatible* by the rules of
//! semantic versioning, and the types then decide whether the items fit.
//!
//! | Version | Is compatible with |
//! | --- | --- |
//! | `1.2.3` | every `1.x.y` |
//! | `0.2.6` | every `0.2.y` |
//! | `0.0.1`, or a pre-release such as `0.2.0-rc1` | itself only |

/// Returns the item that is called `name`, or else the one with the highest compatible version.
pub(super) fn find_compatible<'a, I>(
    name: &str,
    items: impl Iterator<Item = (&'a str, I)>,
) -> Option<I> {
    let (wanted, mut best) = (split(name), None);
    for (candidate, item) in items {
        if candidate == name {
            return Some(item);
        }
        if let Some((interface, version)) = wanted
            && candidate.starts_with(interface)
            && let Some((other, found)) = split(candidate)
            && other == interface
            && are_compatible(version, found)
            && best.as_ref().is_none_or(|&(highest, _)| highest < found)
        {
            best = Some((found, item));
        }
    }
    best.map(|(_, item)| item)
}

type Version = [u64; 3];

/// Splits a name at its `@`. Returns `None` if it has no version, or that of a pre-release.
fn split(name: &str) -> Option<(&str, Version)> {
    let (interface, version) = name.split_once('@')?;
    // What follows a `+` only describes the build.
    let mut numbers = version.split('+').next()?.splitn(3, '.').map(|it| it.parse().ok());
    Some((interface, [numbers.next()??, numbers.next()??, numbers.next()??]))
}

/// Versions are compatible if they agree up to the first number that is not zero.
fn are_compatible(a: Version, b: Version) -> bool {
    let last = a.iter().position(|&number| number != 0).unwrap_or(2);
    a[..=last] == b[..=last]
}
