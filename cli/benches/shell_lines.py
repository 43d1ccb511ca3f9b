#!/usr/bin/env python3
"""Checks agentOS's real shell and coreutils on both engines.

cli/benches/shell_lines.py target/release/interp
"""

import os
import pty
import select
import termios
import subprocess
import sys
import tempfile
from pathlib import Path

import coreutils

# Each with its stdout and its exit status. /ro is read-only, and holds the file `f`.
EXPECTED = [
    ("echo hello | tr a-z A-Z", "HELLO\n", 0),
    (r'printf "b\na\nb\n" | sort | uniq | wc -l', "2\n", 0),
    (
        "echo one > f; echo two >> f; cat < f; cat nope 2> err; echo $?; wc -l < err",
        "one\ntwo\n1\n1\n",
        0,
    ),
    ('x=$(echo abc | rev); echo "[$x] $(basename /a/b.txt .txt) $((6*7))"', "[cba] b 42\n", 0),
    (
        'sh -c "exit 7"; echo $?; false | true; echo $?; nosuchcmd 2>/dev/null; echo $?; exit 3',
        "7\n0\n127\n",
        3,
    ),
    (
        "cat /ro/f; ls /ro; echo x > /ro/new; echo $?; rm /ro/f; echo $?; cat /ro/f",
        "data\nf\n1\n1\ndata\n",
        0,
    ),
    ("x=a; for i in $(seq 17); do x=$x$x; done; echo $x | wc -c", "131073\n", 0),
    ("x=$(seq 1 50000); echo ${#x}", "288893\n", 0),
    ("yes | head -n 2", "y\ny\n", 0),
    ("timeout 1 sleep 30; echo $?", "124\n", 0),
    (
        "id -un; ls /; ln -s /ro/f l; cat l /../../ro/f",
        "agentos\nbin\ndev\nro\ntmp\ndata\ndata\n",
        0,
    ),
]

# Each must give the stdout and the exit status that the host's bash and coreutils give.
LIKE_THE_HOST = [
    "seq 1000 | sort -rn | head -n 3 > top; cat top",
    "cat <<EOF\none $((1+1))\n$(echo three)\nEOF",
    "tr a-z A-Z <<'EOF'\n$literal\nEOF",
    "wc -w <<< 'a b c'",
    'f() { local x=$1; shift; echo "$x:$#"; return 4; }; f a b c; echo $?',
    "fact() { if [ $1 -le 1 ]; then echo 1; else echo $(($1 * $(fact $(($1 - 1))))); fi; }; fact 6",
    "touch b.txt a.txt c.md .hidden; echo *.txt; echo ?.m[a-z]; echo none*; ls -A",
    "x=1; (x=2; mkdir d; cd d; touch f; echo $x); echo $x; ls d",
    "(exit 5); echo $?; { echo a; echo b; } | sort -r",
    "(sleep 0.2; echo late > f) & echo early; wait; cat f",
    "for i in 1 2 3; do (echo $i > f$i) & done; wait; cat f1 f2 f3",
    r"printf '#!/bin/sh\necho $# $1\nexit 9\n' > s; chmod +x s; ./s x y; echo $?",
    r"printf '#!/bin/cat -n\nbody\n' > s; chmod 755 s; ./s",
    "echo 'echo hi' > s; ./s 2> /dev/null; echo $?",
    "mkdir -p a/b/c; echo deep > a/b/c/f; cp -r a z; cat z/b/c/f; ls -R z",
    "mkdir -p a/b; touch a/b/f a/g; rm -r a; ls; rmdir a 2> /dev/null; echo $?",
    "echo x > f; ln -s f l; cat l; readlink l; rm f; cat l 2> /dev/null; echo $?",
    "mkdir -p d/e; ln -s d/e l; echo x > l/f; cat d/e/f; ls l/",
    r"printf '#!/bin/sh\necho ran\n' > s; chmod 700 s; mkdir d; mv s d; cd d; ./s; ls -l s | cut -c1-10",
    "touch f; chmod 640 f; stat -c %a f; chmod u+x,o+r f; stat -c %A f; test -x f; echo $?",
    "touch f; mkdir d; stat -c %a f d",
    "echo a > f; mkdir d; mv f d/g; mv d e; cat e/g",
    "seq 5 | tee copy | tail -n 2; cmp copy <<< x > /dev/null; echo $?",
    "exec 3> f; echo via >&3; exec 3>&-; cat f",
    "{ echo out; echo err >&2; } 2>&1 > /dev/null | tr a-z A-Z",
    "seq 3 | while read n; do echo $((n * n)); done | paste -sd+",
    "export A=1; B=2 sh -c 'echo $A$B'; env -i C=3 /bin/printenv",
    "case abc in a*c) echo yes;; *) echo no;; esac; [[ abc == a* && 2 -gt 1 ]]; echo $?",
    "false | cat; echo $?; true && false || echo otherwise; ! true",
    "x=$(sleep 0.1; echo a)$(echo b | cat); echo $x",
    "a=(x y z); echo ${a[1]} ${#a[@]} {1..3}; s=file.tar.gz; echo ${s%%.*} ${s#*.}",
    "printf abc | sha256sum; printf abc | base64 | base64 -d; echo",
    "seq 100000 > f; split -l 40000 f p; wc -l p*; cat p* | md5sum",
    "truncate -s 10 f; stat -c %s f; printf 0123456789 | dd bs=2 skip=1 count=2 2> /dev/null",
    "seq 100000 | head -n 1; yes | cat | cat | head -c 4",
    "timeout 0.3 sh -c 'while :; do :; done'; echo $?; nice echo nice",
    "echo 'x=sourced' > lib; . ./lib; echo $x; exec echo replaced; echo unreachable",
]


def run(argv: list[str], folder: Path) -> tuple[str, int, str]:
    variables = {"PATH": os.environ["PATH"], "LC_ALL": "C"}
    done = subprocess.run(
        argv,
        cwd=folder,
        env=variables,
        input="",
        capture_output=True,
        text=True,
        timeout=60,
        umask=0o022,
    )
    return done.stdout, done.returncode, done.stderr


def check(interp: str, line: str, stdout: str, status: int) -> bool:
    """On one engine /tmp is in memory, and on the other it is the host's."""
    passed = True
    for engine, tmp in (("fast", "--tmp-dir=/tmp"), ("reference", "--dir=tmp:/tmp")):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            (folder / "tmp").mkdir()
            (folder / "ro").mkdir()
            (folder / "ro/f").write_text("data\n")
            options = [f"--engine={engine}", tmp, "--ro-dir=ro:/ro"]
            found = run(coreutils.command(interp, options, "sh", "-c", line), folder)
        if found[:2] != (stdout, status):
            print(f"{line}\n  on {engine}: {found}\n  expected: {(stdout, status)}")
            passed = False
    return passed


def links(interp: str, program: str) -> bool:
    """Without fuel, a module that has linked ends at its first instruction."""
    _, _, stderr = run(coreutils.command(interp, ["--fuel=0"], program), Path.cwd())
    if "out of fuel" not in stderr:
        print(f"{program}: {stderr}")
    return "out of fuel" in stderr


def works_at_a_terminal(interp: str) -> bool:
    """Types a line, stops a command with Ctrl-C, and finds the terminal's mode as it was."""
    pid, terminal = pty.fork()
    if pid == 0:
        os.execv(interp, coreutils.command(interp, ["--tmp-dir=/tmp", "--timeout=60s"], "sh"))
    screen = b""

    def type_after(shown: bytes, keys: bytes) -> bool:
        nonlocal screen
        while shown not in screen and select.select([terminal], [], [], 20)[0]:
            screen += os.read(terminal, 4096)
            # The shell asks where the cursor is.
            os.write(terminal, b"\x1b[1;1R" * screen.count(b"\x1b[6n"))
            screen = screen.replace(b"\x1b[6n", b"")
        if shown not in screen:
            print(f"expected {shown!r} at the terminal, and found {screen!r}")
            return False
        screen = screen.partition(shown)[2]
        return os.write(terminal, keys) == len(keys)

    before = termios.tcgetattr(terminal)
    dialogue = [
        (b"$ ", b"seq 40 42 | tail -n 1 | rev\r"),
        (b"24\r\n", b""),
        (b"$ ", b"sh -c 'echo $((6*6)); sleep 100'\r"),
        (b"36\r\n", b"\x03"),
        (b"$ ", b"exit 3\r"),
    ]
    if not all(type_after(*step) for step in dialogue):
        return False
    status = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
    return status == 3 and termios.tcgetattr(terminal) == before


def on_the_host(line: str) -> tuple[str, str, int]:
    with tempfile.TemporaryDirectory() as folder:
        stdout, status, _ = run(["bash", "-c", line], Path(folder))
    return line, stdout, status


def main() -> None:
    if len(sys.argv) != 2:
        raise SystemExit(__doc__)
    interp = str(Path(sys.argv[1]).resolve())
    linked = [links(interp, module.name) for module in coreutils.install().iterdir()]
    lines = [check(interp, *case) for case in [*EXPECTED, *map(on_the_host, LIKE_THE_HOST)]]
    print(f"{sum(linked)} of {len(linked)} modules link; {sum(lines)} of {len(lines)} lines pass")
    interactive = works_at_a_terminal(interp)
    print(f"the shell {'works' if interactive else 'fails'} at a terminal")
    sys.exit(len(linked) != 118 or not all([*linked, *lines, interactive]))


if __name__ == "__main__":
    main()
