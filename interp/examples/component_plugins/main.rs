//! An editor whose plugins are components. Each run of a plugin has a store of its own, with a
//! budget of fuel and of memory, so a plugin that needs too much fails without harming the editor.
//!
//! `plugin.wit` says what the two sides offer each other, and `shout.wat` is a plugin. Unlike the
//! host in `plugin_host.rs`, this one never touches a plugin's memory.
//!
//! ```sh
//! cargo run -p interp-runtime --features bindgen --example component_plugins
//! ```

// ANCHOR: embed_bindings
use interp::component::{Component, Linker, Resource, ResourceTable, bindgen};
use interp::{Config, Engine, Error, MemoryBudget, Store};

use crate::demo::editor::documents;

bindgen!({
    path: "examples/component_plugins/plugin.wit",
    with: { "demo:editor/documents.document": String },
    imports: { default: trappable },
});

/// The data of a plugin's store: the documents that the plugin can have handles to.
#[derive(Default)]
struct Editor {
    documents: ResourceTable,
}

impl documents::Host for Editor {}

impl documents::HostDocument for Editor {
    fn text(&mut self, document: Resource<Document>) -> Result<String, Error> {
        Ok(self.documents.get(&document)?.clone())
    }

    /// The outer error stops the plugin. The inner one is a value that the plugin receives.
    fn replace(
        &mut self,
        document: Resource<Document>,
        text: String,
    ) -> Result<Result<(), Refusal>, Error> {
        if text.len() > 80 {
            return Ok(Err(Refusal::TooLong));
        }
        *self.documents.get_mut(&document)? = text;
        Ok(Ok(()))
    }

    fn drop(&mut self, document: Resource<Document>) -> Result<(), Error> {
        self.documents.delete(document)?;
        Ok(())
    }
}
// ANCHOR_END: embed_bindings

// ANCHOR: embed_plugin
/// Loads a plugin, and checks its imports and the names of its exports.
fn load(bytes: &[u8]) -> Result<PluginPre<Editor>, Error> {
    let engine = Engine::new(Config::new().consume_fuel(true));
    let mut linker = Linker::new(&engine);
    Plugin::add_to_linker(&mut linker, |editor| editor)?;
    PluginPre::new(linker.instantiate_pre(&Component::new(&engine, bytes)?)?)
}

/// Lets a new instance of the plugin edit a text.
fn edit(plugin: &PluginPre<Editor>, text: String) -> Result<String, Error> {
    let mut store = Store::new(plugin.engine(), Editor::default());
    store.set_fuel(100_000)?;
    store.set_memory_budget(&MemoryBudget::new(256 << 10))?;
    let document = store.data_mut().documents.push(text)?;

    let plugin = plugin.instantiate(&mut store)?;
    plugin.call_edit(&mut store, Resource::new_borrow(document.rep()))?.map_err(Error::host)?;
    Ok(store.data_mut().documents.delete(document)?)
}

/// Runs the plugin on ever longer texts, and returns a line of the report for each.
fn run() -> Result<[String; 4], Error> {
    let shout = load(include_bytes!("shout.wat"))?;
    Ok([1, 100, 10_000, 100_000].map(|words| match edit(&shout, "hey ".repeat(words)) {
        Ok(text) => format!("{words}: {text:?}"),
        Err(error) => format!("{words} failed: {error}"),
    }))
}

fn main() -> Result<(), Error> {
    run().map(|lines| println!("{}", lines.join("\n")))
}
// ANCHOR_END: embed_plugin

#[test]
fn the_plugin_works_until_a_budget_ends() {
    let expected = [
        r#"1: "HEY ""#,
        "100 failed: TooLong",
        "10000 failed: out of fuel",
        "100000 failed: unreachable",
    ];
    assert_eq!(run().unwrap(), expected);
}
