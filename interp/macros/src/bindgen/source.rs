//! Has `wit-parser` read the WIT that the options name, and selects the world.
//!
//! `bindgen!("plugin")` reads `wit/*.wit` and `wit/deps/` beside the calling crate's `Cargo.toml`.
//! The result is a `Resolve`, which holds all packages, and in which each name has become an id.

use std::env;
use std::path::PathBuf;

use proc_macro2::Span;
use syn::{Error, LitStr, Result};
use wit_parser::{Resolve, WorldId};

use super::options::Options;

pub(super) struct Source {
    pub(super) resolve: Resolve,
    pub(super) world: WorldId,
    /// The paths of the files that were read.
    pub(super) files: Vec<String>,
}

impl Source {
    pub(super) fn read(options: &Options) -> Result<Self> {
        let mut resolve = Resolve::new();
        resolve.features.extend(options.features.iter().map(LitStr::value));
        let failure = |resolve: &Resolve, argument: Option<&LitStr>, error| {
            let span = argument.map_or_else(Span::call_site, LitStr::span);
            Error::new(span, resolve.render_error(&error))
        };

        let default = [LitStr::new("wit", Span::call_site())];
        let is_default = options.paths.is_empty() && options.inline.is_none();
        let crate_folder = PathBuf::from(env::var_os("CARGO_MANIFEST_DIR").unwrap_or_default());
        let (mut packages, mut files) = (Vec::new(), Vec::new());
        for path in if is_default { &default[..] } else { &options.paths } {
            let pushed = resolve.push_path(crate_folder.join(path.value()));
            let (package, read) = pushed.map_err(|error| failure(&resolve, Some(path), error))?;
            packages.push(package);
            files.extend(read.paths().map(|file| file.display().to_string()));
        }
        if let Some(text) = &options.inline {
            // The world is in the inline text, and the files only hold what that text uses.
            let pushed = resolve.push_source("inline", &text.value());
            packages = vec![pushed.map_err(|error| failure(&resolve, Some(text), error))?];
        }

        let name = options.world.as_ref();
        let world = resolve.select_world(&packages, name.map(LitStr::value).as_deref());
        let world = world.map_err(|error| failure(&resolve, name, error))?;
        // If the world both imports and exports an interface, the host's resources differ from the
        // guest's. This call copies such an interface, so that each id stands for one Rust item.
        resolve.generate_nominal_type_ids(world);
        Ok(Self { resolve, world, files })
    }
}
