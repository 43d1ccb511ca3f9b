//! Checks that the code map in the book is true of the source.
//!
//! The map is the one place that lists the layers. A row of one of its tables of layers reads
//!
//! ```text
//! | `interp/src/limits/` | What the folder is for. | `values` |
//! ```
//!
//! and these tests hold the folder to the last column: of its siblings, it may import only those.

mod imports;

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

const MAP: &str = "book/src/code-map.md";

/// The imports that point upwards on purpose. The map gives the reason for each.
const EXCEPTIONS: &[&str] = &["interp/src/module/mod.rs uses engine::CodeCache"];

/// A folder or a file that has a row in the map.
#[derive(Debug)]
struct Layer {
    /// Its path from the top of the repository.
    path: PathBuf,
    /// The names of the siblings that it may import.
    may_use: Vec<String>,
}

impl Layer {
    /// The name of the layer's module.
    fn name(&self) -> String {
        module_of(&self.path).pop().expect("a layer lies inside `src`")
    }

    fn folder(&self) -> &Path {
        self.path.parent().expect("a layer lies inside `src`")
    }

    /// Returns the forbidden imports in `source`, which is the text of the layer's `file`.
    fn forbidden_imports(&self, file: &Path, source: &str) -> Vec<String> {
        let (parent, own_name) = (module_of(self.folder()), self.name());
        // A re-export in the parent module is forbidden too: it hides which layer an item is from.
        let is_forbidden = |path: &imports::ItemPath| match path.strip_prefix(&parent[..]) {
            Some([sibling, ..]) => *sibling != own_name && !self.may_use.contains(sibling),
            Some([]) => true,
            None => false,
        };
        let paths = imports::find(source, &module_of(file)).into_iter().filter(is_forbidden);
        paths.map(|path| format!("{} uses {}", file.display(), path.join("::"))).collect()
    }
}

fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("the crate lies in the repository")
}

fn read(path: impl AsRef<Path>) -> String {
    let path = repository().join(path);
    fs::read_to_string(&path).unwrap_or_else(|error| panic!("{}: {error}", path.display()))
}

/// The entries of a folder, as paths from the top of the repository.
fn entries(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(repository().join(folder)).unwrap();
    entries.map(|entry| folder.join(entry.unwrap().file_name())).collect()
}

/// The Rust files at or below `path`.
fn rust_files(path: &Path) -> Vec<PathBuf> {
    if repository().join(path).is_dir() {
        entries(path).iter().flat_map(|entry| rust_files(entry)).collect()
    } else {
        Vec::from_iter(path.extension().is_some_and(|it| it == "rs").then(|| path.to_owned()))
    }
}

/// The module of a file or a folder: `interp/src/store/heap/mod.rs` is `store::heap`.
fn module_of(path: &Path) -> imports::ItemPath {
    let path = path.with_extension("");
    let names = path.iter().skip_while(|&name| name != "src").skip(1);
    names.filter(|&name| name != "mod").map(|name| name.to_str().unwrap().into()).collect()
}

/// The pieces of `text` that stand between backticks.
fn code_spans(text: &str) -> impl Iterator<Item = &str> {
    text.split('`').skip(1).step_by(2)
}

/// The cells of each row of the map's tables whose heading has a column with this `title`.
fn rows_under<'a>(map: &'a str, title: &str) -> Vec<Vec<&'a str>> {
    let cells = |row: &'a str| Vec::from_iter(row.trim_matches('|').split('|').map(str::trim));
    let tables = map.split("\n\n").map(|block| Vec::from_iter(block.lines().map(cells)));
    let tables = tables.filter(|rows| rows.first().is_some_and(|head| head.contains(&title)));
    let rows = Vec::from_iter(tables.flat_map(|rows| rows.into_iter().skip(2)));
    assert!(!rows.is_empty(), "the map has no table with the column {title:?}");
    rows
}

/// Reads the layers from the map. Each may use only siblings whose rows come before its own, which
/// rules out a cycle.
fn layers(map: &str) -> Vec<Layer> {
    let mut layers: Vec<Layer> = Vec::new();
    for row in rows_under(map, "May use") {
        let [path, _, may_use] = row[..] else { panic!("a layer has three columns: {row:?}") };
        let mut layer = Layer { path: path.trim_matches('`').into(), may_use: Vec::new() };
        let earlier = layers.iter().filter(|earlier| earlier.folder() == layer.folder());
        let earlier = Vec::from_iter(earlier.map(Layer::name));
        layer.may_use = match may_use {
            "all before it" => earlier.clone(),
            names => code_spans(names).map(String::from).collect(),
        };
        let points_down = layer.may_use.iter().all(|name| earlier.contains(name));
        assert!(points_down, "{path} may use only layers that come before it");
        layers.push(layer);
    }
    layers
}

#[test]
fn each_layer_imports_only_what_the_map_allows() {
    let mut forbidden = Vec::new();
    for layer in layers(&read(MAP)) {
        // A file of unit tests may set its cases up through the crate's public API.
        for file in rust_files(&layer.path).into_iter().filter(|file| !file.ends_with("tests.rs")) {
            forbidden.extend(layer.forbidden_imports(&file, &read(&file)));
        }
    }
    assert!(forbidden == EXCEPTIONS, "{MAP} forbids these imports:\n{}", forbidden.join("\n"));
}

#[test]
fn the_map_lists_every_layer() {
    let layers = layers(&read(MAP));
    let listed = BTreeSet::from_iter(layers.iter().map(|layer| layer.path.clone()));
    let crates = ["parser/src", "interp/src", "wasi/src", "cli/src"].map(Path::new);
    let folders = layers.iter().map(Layer::folder).chain(crates);
    let is_root = |path: &Path| ["lib.rs", "main.rs", "mod.rs"].iter().any(|it| path.ends_with(it));
    let present = BTreeSet::from_iter(folders.flat_map(entries).filter(|path| !is_root(path)));
    assert_eq!(Vec::from_iter(listed.symmetric_difference(&present)), [] as [&PathBuf; 0]);
}

#[test]
fn an_import_that_points_upwards_is_found() {
    let map = "| Folder | Is for | May use |\n| --- | --- | --- |\n\
               | `a/src/low/` | | none |\n\
               | `a/src/side/` | | `low` |\n\
               | `a/src/middle/` | | `low` |\n\
               | `a/src/high/` | | all before it |";
    let source = "use crate::{low::A, middle::B, side::C, Root}; use super::super::high::D;";
    let forbidden = layers(map)[2].forbidden_imports(Path::new("a/src/middle/x.rs"), source);
    let expected = ["side::C", "Root", "high::D"].map(|it| format!("a/src/middle/x.rs uses {it}"));
    assert_eq!(forbidden, expected);
}

#[test]
fn each_file_that_the_map_names_exists() {
    let map = read(MAP);
    let top = Vec::from_iter(entries(Path::new("")));
    let paths = code_spans(&map).map(Path::new);
    let paths = paths.filter(|path| top.iter().any(|folder| path.starts_with(folder)));
    let missing = Vec::from_iter(paths.filter(|path| !repository().join(path).exists()));
    assert_eq!(missing, [] as [&Path; 0]);
}

/// The tables that follow an instruction or a call name a file, and a function or type in it.
#[test]
fn each_name_that_the_map_sends_a_reader_to_is_in_its_file() {
    for row in rows_under(&read(MAP), "Look for") {
        let [file, names, _] = row[..] else { panic!("a step has three columns: {row:?}") };
        let source = read(file.trim_matches('`'));
        let words = Vec::from_iter(source.split(|it: char| !it.is_alphanumeric() && it != '_'));
        for name in code_spans(names).flat_map(|name| name.trim_end_matches('!').split("::")) {
            assert!(words.contains(&name), "{file} has no `{name}`");
        }
    }
}

#[test]
fn no_source_file_is_a_symbolic_link() {
    let crates = ["parser", "interp", "wasi", "cli", "spec-tests", "wasi-testsuite", "book"];
    let files = crates.into_iter().flat_map(|folder| rust_files(Path::new(folder)));
    let links = Vec::from_iter(files.filter(|file| repository().join(file).is_symlink()));
    assert_eq!(links, [] as [PathBuf; 0]);
}
