//! The keys by which the options `with` and `imports` name the parts of a world.
//!
//! The interface `wasi:io/poll@0.2.0` has these keys, from the most exact to the least:
//!
//! ```text
//! wasi:io/poll@0.2.0    wasi:io/poll    wasi:io@0.2.0    wasi:io    wasi
//! ```
//!
//! The first two also make the keys of its resources and functions, as in `wasi:io/poll.pollable`.

use wit_parser::PackageName;

/// The keys of an interface. The world's own items belong to one that has none.
#[derive(Default)]
pub(super) struct Keys(pub(super) Vec<Key>);

pub(super) struct Key {
    pub(super) text: String,
    /// How many modules lie below what is named: 0 for the interface itself, 1 for its package, and
    /// 2 for its namespace.
    pub(super) modules_below: usize,
}

impl Keys {
    /// Returns the keys of an interface that has a plain name in the world, such as `log`.
    pub(super) fn plain(name: &str) -> Self {
        Self(vec![Key { text: name.into(), modules_below: 0 }])
    }

    pub(super) fn in_package(package: &PackageName, interface: &str) -> Self {
        let PackageName { namespace, name, version } = package;
        let package = format!("{namespace}:{name}");
        let mut keys = Vec::new();
        for (text, modules_below) in [(format!("{package}/{interface}"), 0), (package, 1)] {
            let with_version = version.as_ref().map(|version| format!("{text}@{version}"));
            keys.extend(with_version.map(|text| Key { text, modules_below }));
            keys.push(Key { text, modules_below });
        }
        keys.push(Key { text: namespace.clone(), modules_below: 2 });
        Self(keys)
    }

    /// Returns the keys that name only this resource or function of the interface.
    pub(super) fn of_item(&self, item: &str) -> Vec<String> {
        if self.0.is_empty() {
            return vec![item.into()];
        }
        let exact = self.0.iter().filter(|key| key.modules_below == 0);
        exact.map(|key| format!("{}.{item}", key.text)).collect()
    }
}
