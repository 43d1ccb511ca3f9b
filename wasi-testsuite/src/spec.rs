//! The JSON file beside a module.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::{fs, io};

use crate::Failure;

/// How to start a case, and how it must end.
///
/// An unknown key is an error, because ignoring one could drop an expectation.
#[derive(Default, serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Spec {
    pub(crate) args: Vec<String>,
    pub(crate) env: BTreeMap<String, String>,
    /// A folder beside the module, which the guest sees as `/`.
    pub(crate) root: Option<PathBuf>,
    pub(crate) exit_code: i32,
    /// Without this key any output is right, as in the suite's own runner.
    pub(crate) stdout: Option<String>,
    pub(crate) stderr: Option<String>,
}

impl Spec {
    /// A module with no JSON file gets nothing and must exit with 0.
    pub(crate) fn of(module: &Path) -> Result<Self, Failure> {
        let path = module.with_extension("json");
        match fs::read(&path) {
            Ok(json) => serde_json::from_slice(&json).map_err(io::Error::from),
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(Self::default()),
            Err(error) => Err(error),
        }
        .map_err(Failure::cannot(format!("read {}", path.display())))
    }
}
