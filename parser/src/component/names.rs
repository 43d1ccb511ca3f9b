//! The grammar of names. Explainer: Import and Export Definitions.
//!
//! A core module may use any string as a name. A component's names become identifiers in many
//! languages, so they have a structure:
//!
//! ```text
//! get-JSON                a label: words or acronyms, joined by hyphens ("kebab case")
//! [constructor]file       a function that makes a `file`, which is a resource type
//! [method]file.read       a function whose first parameter is a `file`
//! [static]file.open       another function that belongs to `file`
//! wasi:io/poll@0.2.0      the interface `poll` in the package `wasi:io`, with a version
//! ```

use alloc::format;
use alloc::string::String;
use alloc::sync::Arc;
use core::borrow::Borrow;
use core::fmt;

use crate::printable::Printable;

/// A name or a label as the binary has it. Types share their names, so a clone copies no text.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Name(Arc<str>);

impl Name {
    pub fn new(text: &str) -> Self {
        Self(text.into())
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

/// Lets a map of names be searched with a `&str`.
impl Borrow<str> for Name {
    fn borrow(&self) -> &str {
        &self.0
    }
}

/// Quotes the name for a message.
impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{}`", Printable(self.as_str()))
    }
}

/// The parts of the name of an import or an export.
#[derive(Clone, Copy)]
pub(super) enum ExternName<'a> {
    Label(&'a str),
    Constructor { resource: &'a str },
    Method { resource: &'a str, label: &'a str },
    Static { resource: &'a str, label: &'a str },
    Interface(InterfaceName<'a>),
}

/// The parts of `namespace:package/label@version`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct InterfaceName<'a> {
    pub(super) namespace: &'a str,
    pub(super) package: &'a str,
    pub(super) version: Option<&'a str>,
    pub(super) label: &'a str,
}

impl<'a> ExternName<'a> {
    /// Splits a name into its parts, or says what is wrong with it.
    pub(super) fn parse(name: &'a str) -> Result<Self, String> {
        if let Some(resource) = name.strip_prefix("[constructor]") {
            Ok(Self::Constructor { resource: label(resource)? })
        } else if let Some(rest) = name.strip_prefix("[method]") {
            two_labels(rest).map(|(resource, label)| Self::Method { resource, label })
        } else if let Some(rest) = name.strip_prefix("[static]") {
            two_labels(rest).map(|(resource, label)| Self::Static { resource, label })
        } else if name.contains(':') {
            InterfaceName::parse(name).map(Self::Interface)
        } else {
            label(name).map(Self::Label)
        }
    }

    /// Returns a key that two names share if some language would make one identifier of both.
    /// Explainer: Name Uniqueness.
    pub(super) fn unique_key(self) -> String {
        let (mut key, version) = match self {
            Self::Label(label) => (label.into(), None),
            Self::Constructor { resource } => (format!("[constructor]{resource}"), None),
            Self::Method { resource, label } | Self::Static { resource, label } => {
                // In many languages only a constructor can have the name of its class.
                let is_like_class = resource.eq_ignore_ascii_case(label);
                (if is_like_class { label.into() } else { format!("{resource}.{label}") }, None)
            }
            Self::Interface(InterfaceName { namespace, package, label, version }) => {
                (format!("{namespace}:{package}/{label}"), version)
            }
        };
        key.make_ascii_lowercase();
        key.extend(version.into_iter().flat_map(|version| ["@", version]));
        key
    }

    /// Returns the label of the resource type that a function with this name belongs to.
    pub(super) fn resource(self) -> Option<&'a str> {
        match self {
            Self::Constructor { resource }
            | Self::Method { resource, .. }
            | Self::Static { resource, .. } => Some(resource),
            Self::Label(_) | Self::Interface(_) => None,
        }
    }
}

impl<'a> InterfaceName<'a> {
    pub(super) fn parse(name: &'a str) -> Result<Self, String> {
        let (path, version) = name.split_once('@').map_or((name, None), |(a, b)| (a, Some(b)));
        let parts = path.split_once(':').and_then(|(a, rest)| Some((a, rest.split_once('/')?)));
        let Some((namespace, (package, interface))) = parts else {
            return Err("an interface name has the form `namespace:package/interface`".into());
        };
        if package.contains(':') || interface.contains('/') {
            return Err("nested namespaces and packages are not supported".into());
        }
        for words in [namespace, package] {
            if label(words)?.contains(|c: char| c.is_ascii_uppercase()) {
                return Err(format!("`{words}` is not in lower case"));
            }
        }
        if let Some(version) = version.filter(|version| !is_semantic_version(version)) {
            return Err(format!("`{}` is not a version such as 1.2.3", Printable(version)));
        }
        Ok(Self { namespace, package, version, label: label(interface)? })
    }
}

/// Returns `text` if it is a label: it starts with a letter, and each of its fragments is all lower
/// case or all upper case.
pub(super) fn label(text: &str) -> Result<&str, String> {
    let is_fragment = |fragment: &str| {
        let all = |is_letter: fn(&u8) -> bool| {
            fragment.bytes().all(|byte| is_letter(&byte) || byte.is_ascii_digit())
        };
        !fragment.is_empty() && (all(u8::is_ascii_lowercase) || all(u8::is_ascii_uppercase))
    };
    if text.starts_with(|c: char| c.is_ascii_alphabetic()) && text.split('-').all(is_fragment) {
        Ok(text)
    } else {
        Err(format!("`{}` is not in kebab case", Printable(text)))
    }
}

fn two_labels(text: &str) -> Result<(&str, &str), String> {
    let (first, second) = text.split_once('.').ok_or("a `.` must follow the resource's name")?;
    Ok((label(first)?, label(second)?))
}

/// Returns whether `text` is `major.minor.patch`, then perhaps `-prerelease`, then perhaps
/// `+build`, as Semantic Versioning 2.0 defines them.
fn is_semantic_version(text: &str) -> bool {
    let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|it| it.is_ascii_digit());
    let is_number = |part: &str| is_digits(part) && (part == "0" || !part.starts_with('0'));
    let is_identifier = |part: &str| {
        !part.is_empty() && part.bytes().all(|it| it.is_ascii_alphanumeric() || it == b'-')
    };
    let is_prerelease = |part| if is_digits(part) { is_number(part) } else { is_identifier(part) };
    // A missing part is replaced by one that is always right.
    let (text, build) = text.split_once('+').unwrap_or((text, "0"));
    let (numbers, prerelease) = text.split_once('-').unwrap_or((text, "0"));
    numbers.split('.').count() == 3
        && numbers.split('.').all(is_number)
        && prerelease.split('.').all(is_prerelease)
        && build.split('.').all(is_identifier)
}
