"""Runs the commands that the book shows in `console` blocks, and compares what they print.

A command starts with `$ `, and goes on after a line that ends in a backslash. All run in one shell,
page after page, as they would for a reader. Stdout and stderr are taken together.
"""

import difflib
import os
import re
import subprocess
from collections.abc import Iterator
from pathlib import Path

BLOCK = re.compile(r"^```console\n(.*?)^```$", re.M | re.S)
COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n", re.M)
SEPARATOR = "\x1e"
SECONDS = 900


def commands(page: str) -> list[str]:
    return [command for block in BLOCK.findall(page) for command in COMMAND.findall(block)]


def run(all_commands: list[str], folder: Path, programs: Path) -> list[str]:
    """What each printed. The next can still ask for its exit status."""
    separate = f"\nstatus=$?; printf '{SEPARATOR}'; (exit $status)\n"
    script = "".join(command + separate for command in all_commands)
    environment = os.environ | {
        "PATH": f"{programs}{os.pathsep}{os.environ['PATH']}",
        "LC_ALL": "C",
        "CARGO_TERM_COLOR": "never",
    }
    shell = subprocess.run(
        ["bash", "-c", script],
        cwd=folder,
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        timeout=SECONDS,
    )
    *outputs, rest = shell.stdout.decode(errors="backslashreplace").split(SEPARATOR)
    if len(outputs) < len(all_commands):
        raise SystemExit(f"the shell ended at `{all_commands[len(outputs)]}`: {rest}")
    return outputs


def with_outputs(page: str, outputs: Iterator[str]) -> str:
    def shown(command: str) -> str:
        return f"$ {command}\n" + "".join(
            line.rstrip() + "\n" for line in next(outputs).splitlines()
        )

    return BLOCK.sub(
        lambda block: f"```console\n{''.join(map(shown, COMMAND.findall(block[1])))}```", page
    )


def check(pages: list[Path], folder: Path, programs: Path, update: bool) -> list[str]:
    """A diff for each page that is stale, unless it is to be updated."""
    texts = {page: page.read_text() for page in pages}
    outputs = iter(
        run([command for text in texts.values() for command in commands(text)], folder, programs)
    )
    problems = []
    for page, old in texts.items():
        new = with_outputs(old, outputs)
        if new != old and update:
            page.write_text(new)
        elif new != old:
            diff = difflib.unified_diff(
                old.splitlines(True), new.splitlines(True), str(page), "what it prints"
            )
            problems.append("".join(diff))
    return problems
