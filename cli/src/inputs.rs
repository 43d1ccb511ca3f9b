//! The files that a run reads, which no output may overwrite.

use std::path::Path;

use crate::outputs::Role;
use crate::policy::{Mount, MountKind, Policy};
use crate::read::is_stdin;
use crate::report::Failure;
use crate::tools::Tool;

/// The files that the command itself reads, apart from stdin. Fails if two of them are `-`, since stdin
/// can be read only once.
pub(crate) fn of_command(
    policy: &Policy,
    manifest: Option<&Path>,
    tools: &[Box<dyn Tool>],
) -> Result<Vec<Role>, Failure> {
    let mut inputs = vec![Role::new("the module", &policy.module)];
    inputs.extend(policy.preloads.iter().map(|it| Role::new("a preloaded module", &it.path)));
    inputs.extend(manifest.map(|path| Role::new("the manifest", path)));
    inputs.extend(tools.iter().filter_map(|tool| tool.input()));
    let on_stdin: Vec<_> = inputs.extract_if(.., |input| is_stdin(&input.path)).collect();
    if let [first, second, ..] = &on_stdin[..] {
        let (first, second) = (first.name, second.name);
        return Err(Failure::Usage(format!("stdin cannot hold both {first} and {second}")));
    }
    Ok(inputs)
}

/// The files that the guest is given.
pub(crate) fn of_guest(policy: &Policy) -> Vec<Role> {
    let mut inputs = Vec::new();
    for Mount { kind, host, guest } in &policy.mounts {
        match kind {
            MountKind::File | MountKind::RoFile | MountKind::WoFile => {
                inputs.push(Role::new("a granted file", host));
            }
            MountKind::Bundle => inputs.push(Role::new("a bundle", host)),
            // We cannot know which files of a directory the guest will read, but its arguments name some.
            MountKind::Dir | MountKind::RoDir => {
                let root = Path::new("/");
                let beneath =
                    |arg| Some(host.join(root.join(arg).strip_prefix(root.join(guest)).ok()?));
                let files = policy.argv[1..].iter().filter_map(beneath).filter(|it| it.is_file());
                inputs.extend(files.map(|path| Role::new("an argument of the guest", path)));
            }
            MountKind::TmpDir => {}
        }
    }
    inputs
}
