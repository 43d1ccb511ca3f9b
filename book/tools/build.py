#!/usr/bin/env python3
"""Builds the book into target/book, and fails on a wrong listing, a stale output or a broken link."""

import argparse
import os
import subprocess
import sys
from pathlib import Path

import desks
import directives
import labs
import links
import listings
import pages
import playground
import prose
from pages import BOOK, ROOT, TARGET
from preprocess import LAB_VARIABLE
from render import Html

MDBOOK = "mdbook@0.5.4"
SITE = TARGET / "book"
INDEX = SITE / "index.html"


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


def built(page: Path) -> Path:
    return SITE / page.relative_to(pages.SOURCE).with_suffix(".html")


def check_built_page(page: Path, has_all_runs: bool) -> list[str]:
    return prose.accidental_lists(built(page)) + [
        f"{page}: {link} leads nowhere"
        for link in links.broken(built(page))
        if has_all_runs or "runs/" not in link
    ]


def check_whole_book(all_pages: list[Path], all_labs: labs.Labs) -> list[str]:
    """Finds the problems that no single page is to blame for."""
    sources = [file for crate in ROOT.glob("*/Cargo.toml") for file in crate.parent.rglob("*.rs")]
    sources += [*BOOK.glob("wat/*.wat"), *BOOK.glob("c/*.c")]
    readme = ROOT / "README.md"
    return [
        *listings.unused_anchors(all_pages, sources),
        *directives.steps_without_a_page(all_labs, all_pages),
        *(f"{readme}: {link} leads nowhere" for link in links.broken(readme)),
    ]


def report(problems: list[str], fallbacks: list[str], strict: bool) -> int:
    """Prints how the build went, and returns its exit status."""
    for fallback in fallbacks:
        print(f"{'Error' if strict else 'Note'}: {fallback}")
    failed = bool(problems or (strict and fallbacks))
    print("\n".join([*problems, "The build has failed."]) if failed else f"The book is at {INDEX}")
    return int(failed)


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--update", action="store_true", help="write the outputs into the pages")
    parser.add_argument(
        "--page",
        nargs="+",
        action="extend",
        type=pages.find,
        help="run and check only these pages, such as course/calls.md",
    )
    parser.add_argument(
        "--strict", action="store_true", help="fail instead of falling back when a tool is missing"
    )
    parser.add_argument(
        "--interp", type=Path, help="an optimised build to use, instead of making one"
    )
    parser.add_argument("--install-only", action="store_true", help="only install mdBook")
    parser.add_argument("--lab", type=Path, help="a built `cargo lab` to use")
    playground.add_options(parser)
    return parser.parse_args()


def main() -> int:
    options = parse_options()
    if options.install_only:
        mdbook()
        return 0
    if options.interp is None:
        call("cargo", "build", "--release")
    interp = (options.interp or TARGET / "release/interp").resolve()
    if not interp.is_file():
        raise SystemExit(f"there is no file {interp}")
    try:
        lab = labs.program(options.lab)
    except labs.LabFailed as error:
        raise SystemExit(str(error)) from error
    os.environ[LAB_VARIABLE] = str(lab)
    all_pages = pages.in_order()
    chosen = [page for page in all_pages if options.page is None or page in options.page]
    problems: list[str] = []
    # What the build has had to do without.
    fallbacks: list[str] = []

    try:
        all_labs = labs.load(lab)
    except labs.LabFailed as error:
        all_labs = labs.Labs()
        # A chosen page that needs the labs will have problems of its own.
        (fallbacks if options.page else problems).append(str(error))
    for page in chosen:
        problems += directives.Expansion(page, page.read_text(), all_labs, Html()).problems

    runner = desks.Runner(interp, lab, all_labs, options.update, desks.has_clang())
    problems += runner.check(chosen)
    if runner.uncompared:
        fallbacks.append(
            f"{desks.CLANG} is missing, or cannot link a program for wasm32-wasi. So the outputs of"
            " these pages were not compared, and some of their recorded runs may be missing: "
            + ", ".join(page.name for page in chosen if page in runner.uncompared)
        )
    for page in runner.offline:
        fallbacks.append(f"{desks.NO_SQLITE}. So the outputs of {page.name} were not compared.")

    call(mdbook(), "build", BOOK)
    fallbacks += playground.add_to(SITE, options)
    # The desks of the other pages are left from earlier builds, and may be out of date.
    desks.gather_runs([desks.desk_of(p) for p in all_pages if p not in chosen], SITE / "runs")
    problems += desks.gather_runs([desks.desk_of(page) for page in chosen], SITE / "runs")
    for page in chosen:
        problems += check_built_page(page, has_all_runs=page not in runner.uncompared)
    if pages.GLOSSARY in chosen:
        others = [built(page) for page in all_pages if page != pages.GLOSSARY]
        problems += links.unlinked_terms(built(pages.GLOSSARY), others)
    if options.page is None:
        problems += check_whole_book(all_pages, all_labs)
    return report(problems, fallbacks, options.strict)


if __name__ == "__main__":
    sys.exit(main())
