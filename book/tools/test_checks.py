"""Each check of the book can fail."""

import tempfile
import unittest
from pathlib import Path

import links
import listings
import sessions


class Checks(unittest.TestCase):
    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory())).resolve()

    def write(self, name: str, text: str) -> Path:
        (self.folder / name).write_text(text)
        return self.folder / name

    def test_an_anchor_must_exist_and_be_used(self) -> None:
        source = self.write("a.rs", "no\n  // ANCHOR: one\n  yes\n  // ANCHOR_END: one\n")
        self.assertEqual(listings.expand("{{#include a.rs:one}}", self.folder), "yes")
        for missing in ("{{#include a.rs:two}}", "{{#include b.rs}}"):
            self.assertRaises(listings.MissingListing, listings.expand, missing, self.folder)
        self.assertEqual(len(listings.unused_anchors([], [source])), 1)

    def test_a_stale_output_is_found_and_updated(self) -> None:
        text = "```console\n$ false\n$ echo \\\n  $?\n{}\n```\n"
        page = self.write("page.md", text.format(0))
        for update, problems in ((False, 1), (True, 0), (False, 0)):
            self.assertEqual(
                len(sessions.check([page], self.folder, self.folder, update)), problems
            )
        self.assertEqual(page.read_text(), text.format(1))

    def test_a_link_needs_its_file_and_its_section(self) -> None:
        self.write(
            "a.html", '<a id="x" href="#x"><a href="a.html#y"><iframe src="b.html"></iframe>'
        )
        readme = self.write("README.md", "[here](a.html) [gone](c.md)")
        self.assertEqual(len(links.broken(self.folder, readme)), 3)
