//! Lists the files that a run reads, so that `files::outputs::check` can refuse to overwrite them.
//!
//! Each file comes as a [`FileRole`]: its path, and the words with which an error message names it.
//! The files are found in the run's [`Policy`], which names its modules and its *mounts*. A mount
//! shows a file or directory of the host machine to the *guest*, the WebAssembly program.

use std::ffi::OsStr;
use std::path::Path;

use crate::files::outputs::FileRole;
use crate::files::read::is_stdin;
use crate::policy::{Mount, MountKind, Policy, split_once};
use crate::process::Failure;
use crate::tools::Tool;

/// Returns the files that the command itself reads, apart from stdin. Fails if two of them are `-`,
/// since stdin can be read only once.
pub(super) fn of_command(
    policy: &Policy,
    manifest: Option<&Path>,
    tools: &[Box<dyn Tool>],
) -> Result<Vec<FileRole>, Failure> {
    let mut inputs = vec![FileRole::new("the module", &policy.module)];
    inputs.extend(policy.preloads.iter().map(|it| FileRole::new("a preloaded module", &it.path)));
    if let Some(path) = manifest {
        inputs.push(FileRole::new("the manifest", path));
    }
    inputs.extend(tools.iter().filter_map(|tool| tool.input()));
    let on_stdin: Vec<_> = inputs.extract_if(.., |input| is_stdin(&input.path)).collect();
    if let [first, second, ..] = &on_stdin[..] {
        let (first, second) = (first.name, second.name);
        return Err(Failure::Usage(format!("stdin cannot hold both {first} and {second}")));
    }
    Ok(inputs)
}

/// Returns the host's files that the guest is given, or is likely to read.
pub(super) fn of_guest(policy: &Policy) -> Vec<FileRole> {
    let mut inputs = Vec::new();
    for Mount { kind, host, guest } in &policy.mounts {
        match kind {
            MountKind::File | MountKind::RoFile | MountKind::WoFile => {
                inputs.push(FileRole::new("a granted file", host));
            }
            MountKind::Bundle => inputs.push(FileRole::new("a bundle", host)),
            // We cannot know which files of a directory the guest will read, but its arguments name
            // some. With `--dir data:/in`, the argument `/in/a.csv` names the host's `data/a.csv`.
            MountKind::Dir | MountKind::RoDir => {
                let root = Path::new("/");
                let host_path = |arg: &OsStr| {
                    // Joining to `/` lets a relative path be compared with an absolute one.
                    let (path, mount_point) = (root.join(arg), root.join(guest));
                    Some(host.join(path.strip_prefix(mount_point).ok()?))
                };
                let files = policy.argv[1..]
                    .iter()
                    .flat_map(|arg| paths_in(arg))
                    .filter_map(host_path)
                    .filter(|it| it.is_file());
                inputs.extend(files.map(|path| FileRole::new("an argument of the guest", path)));
            }
            MountKind::TmpDir => {}
        }
    }
    inputs
}

/// Returns the parts of `arg` that may be a path: all of it, and the value in `--input=data.csv`.
fn paths_in(arg: &OsStr) -> impl Iterator<Item = &OsStr> {
    [arg].into_iter().chain(split_once(arg, "=").map(|(_, value)| value))
}

/// Returns the folders of `--ro-dir`. By granting a folder only for reading, the user has declared
/// all its files to be input.
pub(super) fn read_only_folders(policy: &Policy) -> impl Iterator<Item = &Path> {
    policy.mounts.iter().filter(|mount| mount.kind == MountKind::RoDir).map(|mount| &*mount.host)
}
