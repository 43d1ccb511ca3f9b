//! Says what a user can do about a component that cannot be linked, or that is not a command.

use interp::component::Component;
use interp::{Error, ErrorKind};

use super::exports;
use crate::files::load::ONLY_WASI_0_2;
use crate::process::Failure;

/// The interface that a component exports to answer HTTP requests, in any version of WASI 0.2.
const HTTP_HANDLER: &str = "wasi:http/incoming-handler@0.2.0";

/// Explains that `component` has no `run`, and what can be called instead.
pub(super) fn not_a_command(component: &Component) -> Failure {
    let instead = match component.get_export_index(None, HTTP_HANDLER) {
        Some(_) => "\nhint: it handles HTTP requests, so run it with `interp serve`".into(),
        None => {
            format!("; choose a function with --invoke 'NAME(ARGS)'\n{}", exports::list(component))
        }
    };
    Failure::Input(format!("the component exports no `run` of `wasi:cli/run@0.2`{instead}"))
}

/// Converts an `error` from linking `component`. `stubs_would_do` tells whether it links if its
/// missing imports are replaced by traps.
pub(super) fn cannot_link(error: Error, component: &Component, stubs_would_do: bool) -> Failure {
    if error.kind() != ErrorKind::Link {
        return error.into();
    }
    let mut message = format!("cannot link the component\n{error}");
    let is_other_wasi = |name: &str| name.starts_with("wasi:") && name.contains("@0.3.");
    if component.imports().any(|(name, _)| is_other_wasi(name)) {
        message += &format!("\nhint: {ONLY_WASI_0_2}");
    } else if stubs_would_do {
        message += "\nhint: interp supplies only WASI 0.2; compose the component with one that \
                    exports the rest, or link it to a trap with --unknown-imports-trap";
    }
    Failure::Input(message)
}
