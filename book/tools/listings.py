"""An mdBook preprocessor for `{{#include FILE}}` and `{{#include FILE:ANCHOR}}`.

mdBook's own would let a missing file or anchor pass. This one fails. It also removes a listing's
indentation, and names its file above it.
"""

import json
import re
import sys
import textwrap
from collections.abc import Iterable
from pathlib import Path
from typing import Any

BOOK = Path(__file__).resolve().parent.parent
ROOT = BOOK.parent
INCLUDE = re.compile(
    r"^(?P<fence>```\w+\n)?\{\{#include (?P<file>[^:}]+)(?::(?P<anchor>\w+))?\}\}$", re.M
)
MARKER = re.compile(r"// ANCHOR(_END)?: (\w+)$")


class MissingListing(Exception):
    pass


def listing(file: Path, anchor: str | None) -> str:
    if not file.is_file():
        raise MissingListing(f"there is no file {file}")
    lines = file.read_text().splitlines()
    if anchor is not None:
        marks = [
            (found[1], at)
            for at, line in enumerate(lines)
            if (found := MARKER.search(line)) and found[2] == anchor
        ]
        match marks:
            case [(None, start), ("_END", end)]:
                lines = lines[start:end]
            case _:
                raise MissingListing(f"{file} must have the anchor {anchor} just once")
    return textwrap.dedent("\n".join(line for line in lines if not MARKER.search(line)))


def expand(text: str, folder: Path) -> str:
    def replace(include: re.Match[str]) -> str:
        file = (folder / include["file"]).resolve()
        content = listing(file, include["anchor"])
        if include["fence"] is None:
            return content
        return f'<p class="source">{file.relative_to(ROOT)}</p>\n\n{include["fence"]}{content}'

    return INCLUDE.sub(replace, text)


def unused_anchors(pages: Iterable[Path], sources: Iterable[Path]) -> list[str]:
    used = {
        ((page.parent / include["file"]).resolve(), include["anchor"])
        for page in pages
        for include in INCLUDE.finditer(page.read_text())
    }
    return [
        f"{source}: no page includes the anchor {found[2]}"
        for source in sources
        for line in source.read_text().splitlines()
        if (found := MARKER.search(line))
        and not found[1]
        and (source.resolve(), found[2]) not in used
    ]


def expand_all(items: list[Any]) -> None:
    for item in items:
        if isinstance(item, dict) and (chapter := item.get("Chapter")):
            chapter["content"] = expand(chapter["content"], (BOOK / "src" / chapter["path"]).parent)
            expand_all(chapter["sub_items"])


if __name__ == "__main__" and sys.argv[1:2] != ["supports"]:
    _, book = json.load(sys.stdin)
    try:
        expand_all(book["items"])
    except MissingListing as error:
        sys.exit(str(error))
    json.dump(book, sys.stdout)
