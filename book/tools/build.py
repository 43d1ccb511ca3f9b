#!/usr/bin/env python3
"""Builds the book into target/book, and fails on a missing anchor, a stale output or a broken link."""

import argparse
import re
import shutil
import subprocess
import sys
from pathlib import Path

import links
import listings
import sessions
from listings import BOOK, ROOT

MDBOOK = "mdbook@0.5.4"
TARGET = ROOT / "target"
SITE = TARGET / "book"
# Where the course has its reader work.
DESK = TARGET / "course"


def call(*argv: str | Path) -> None:
    if subprocess.run(argv, cwd=ROOT).returncode != 0:
        raise SystemExit(f"{argv[0]} failed")


def mdbook() -> Path:
    root = TARGET / "tools" / MDBOOK
    if not (root / "bin/mdbook").exists():
        # Unoptimised, it is built in a third of the time, and the book is small.
        features = ["--no-default-features", "--features", "search"]
        call(
            "cargo", "install", MDBOOK, "--quiet", "--locked", "--debug", *features, "--root", root
        )
    return root / "bin/mdbook"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--update", action="store_true", help="write the outputs into the pages")
    parser.add_argument(
        "--interp", type=Path, help="an optimised build to use, instead of making one"
    )
    options = parser.parse_args()
    if options.interp is None:
        call("cargo", "build", "--release")
    interp = (options.interp or TARGET / "release/interp").resolve()

    summary = (BOOK / "src/SUMMARY.md").read_text()
    pages = [BOOK / "src" / page for page in re.findall(r"\]\((.*\.md)\)", summary)]
    shutil.rmtree(DESK, ignore_errors=True)
    problems = sessions.check(pages, ROOT, interp.parent, options.update)
    sources = [file for crate in ROOT.glob("*/Cargo.toml") for file in crate.parent.rglob("*.rs")]
    problems += listings.unused_anchors(pages, sources)

    call(mdbook(), "build", BOOK)
    # The pages and the graphs that the course's commands have made.
    (SITE / "runs").mkdir()
    for made in [*DESK.glob("*.html"), *DESK.glob("*.svg")]:
        shutil.copy(made, SITE / "runs")
    problems += links.broken(SITE, ROOT / "README.md")

    print("\n".join(problems) or f"The book is at {SITE / 'index.html'}")
    return 1 if problems else 0


if __name__ == "__main__":
    sys.exit(main())
