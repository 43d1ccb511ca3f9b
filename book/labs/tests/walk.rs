//! A path walk that starts in `box`, beside which lies a file `secret`.

use std::rc::Rc;

use interp_labs::Errno::{self, *};
use interp_labs::walk::walk;
use interp_labs::{Directory, Entry};

/// A directory of the host, by its name.
struct Host(&'static str);

impl Directory for Host {
    fn entry(&self, name: &str) -> Option<Entry> {
        let directory = |name| Entry::Directory(Rc::new(Self(name)));
        Some(match (self.0, name) {
            (own, ".") => directory(own),
            ("outside", "secret") => Entry::File("secret"),
            ("outside", "box") | ("d", "..") => directory("box"),
            // Another process moves it out of the box as soon as it has been entered.
            ("box", "moving") => directory("moving"),
            ("box" | "moving", "..") => directory("outside"),
            ("box", "f") => Entry::File("top"),
            ("box", "d") => directory("d"),
            ("box", "up") => Entry::Link(".."),
            ("box", "root") => Entry::Link("/f"),
            ("box", "ring") => Entry::Link("ring"),
            ("box", "deep") => Entry::Link("d/e"),
            ("d", "f") => Entry::File("inner"),
            ("d", "e") => directory("e"),
            ("e", "..") => directory("d"),
            ("d", "back") => Entry::Link("../f"),
            ("d", "out") => Entry::Link("../../secret"),
            _ => return None,
        })
    }
}

fn read(path: &str) -> Result<&'static str, Errno> {
    walk(Rc::new(Host("box")), path).map(|entry| match entry {
        Entry::File(content) => content,
        Entry::Directory(_) => "a directory",
        Entry::Link(_) => "a link",
    })
}

#[test]
fn names_lead_down_and_dots_lead_back() {
    assert_eq!(
        ["f", "d/f", "./d//f", "d/../f"].map(read),
        [Ok("top"), Ok("inner"), Ok("inner"), Ok("top")]
    );
    assert_eq!(["d", "d/", "d/.."].map(read), [Ok("a directory"); 3]);
}

#[test]
fn what_is_missing_or_no_directory_says_so() {
    assert_eq!(["", "g", "g/../f"].map(read), [Err(Noent); 3]);
    assert_eq!(["f/g", "f/", "f/../f"].map(read), [Err(Notdir); 3]);
}

#[test]
fn the_text_cannot_lead_out() {
    assert_eq!(["../secret", "d/../../secret", "../box/f", "/f"].map(read), [Err(Notcapable); 4]);
}

#[test]
fn a_link_is_followed_from_where_it_stands() {
    assert_eq!(["d/back", "deep/../f", "ring"].map(read), [Ok("top"), Ok("inner"), Err(Loop)]);
}

#[test]
fn a_link_cannot_lead_out() {
    assert_eq!(["up/secret", "up", "d/out", "root"].map(read), [Err(Notcapable); 4]);
}

#[test]
fn a_directory_that_moves_away_does_not_take_the_walk_along() {
    assert_eq!(["moving/../secret", "moving/../f"].map(read), [Err(Noent), Ok("top")]);
}
