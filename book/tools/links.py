"""Finds the links that lead nowhere. Those to other sites are not followed."""

import re
from functools import cache
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit


class Page(HTMLParser):
    def __init__(self, text: str) -> None:
        super().__init__()
        self.links: list[str] = []
        self.ids: set[str] = set()
        self.feed(text)

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        for name, value in attrs:
            if value and name == "id":
                self.ids.add(value)
            elif value and name in ("href", "src") and tag != "base":
                self.links.append(value)


@cache
def parse(page: Path) -> Page:
    return Page(page.read_text())


def leads_somewhere(link: str, page: Path) -> bool:
    url = urlsplit(link)
    if url.scheme:
        return True
    target = page.parent / unquote(url.path) if url.path else page
    # A recorded run takes the number of a step as its fragment.
    is_section = target.suffix == ".html" and url.fragment and not url.fragment.isdigit()
    return target.is_file() and (not is_section or url.fragment in parse(target).ids)


def broken(site: Path, readme: Path) -> list[str]:
    links = [(page, link) for page in sorted(site.rglob("*.html")) for link in parse(page).links]
    links += [(readme, link) for link in re.findall(r"\]\((.*?)\)", readme.read_text())]
    return [
        f"{page}: {link} leads nowhere" for page, link in links if not leads_somewhere(link, page)
    ]
