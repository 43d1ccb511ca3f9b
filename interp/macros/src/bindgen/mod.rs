//! `bindgen!`: from a world in WIT to the Rust code of its host.
//!
//! The files up to `world.rs` decide what there is and what it is called. The rest write the code.
//!
//! | File | Job |
//! | --- | --- |
//! | `options.rs` | Parses the macro's arguments |
//! | `keys.rs`, `with.rs` | Say which parts of the world an option names, and carry out `with` |
//! | `source.rs` | Has `wit-parser` read the WIT, and selects the world |
//! | `supported.rs` | Refuses what the runtime cannot do |
//! | `world.rs` | Gives each interface a module and a role, and each type a name |
//! | `types.rs` | Writes the Rust type for a use of a WIT type |
//! | `definitions.rs` | Defines the types that have names |
//! | `imports.rs` | Writes the traits that the host implements, and `add_to_linker` |
//! | `exports.rs` | Writes the structs through which the host calls the guest |
//! | `instantiate.rs` | Writes the ways to get the world's struct |
//! | `modules.rs` | Nests the code in modules, and carries WIT's comments over |

mod definitions;
mod exports;
mod imports;
mod instantiate;
mod keys;
mod modules;
mod options;
mod source;
mod supported;
mod types;
mod with;
mod world;

use proc_macro2::TokenStream;
use quote::quote;
use syn::Result;

use self::modules::Module;
use self::options::Options;
use self::source::Source;
use self::types::Types;
use self::world::{Role, World};

pub(crate) fn expand(input: TokenStream) -> Result<TokenStream> {
    let options: Options = syn::parse2(input)?;
    let source = Source::read(&options)?;
    supported::check(&source)?;
    let world = World::new(&source, &options)?;
    let types = Types::new(&world);

    let mut root = Module::default();
    for interface in &world.interfaces {
        let code = match interface.role {
            Role::Imported => imports::traits(&types, interface),
            Role::Exported => exports::structs(&types, interface),
            Role::Supplied => TokenStream::new(),
            Role::Reused => continue,
        };
        root.add(interface, [definitions::all(&types, interface), code]);
    }
    options.check_all_used()?;

    let aliases = &world.with.aliases;
    let (linking, instantiation) = (imports::link_world(&world), instantiate::methods(&world));
    // Cargo compiles a crate again when a file changes that the crate includes.
    let files = &source.files;
    Ok(quote! {
        #(const _: &[u8] = ::core::include_bytes!(#files);)*
        #(#aliases)*
        #root
        #linking
        #instantiation
    })
}
