#!/usr/bin/env python3
"""Measures processes and pipes under --abi agentos.

cli/benches/processes.py target/release/interp
"""

import os
import subprocess
import sys
import time
from typing import NamedTuple

import coreutils

SPAWNS = 1000
BYTES = 100_000_000


class Used(NamedTuple):
    seconds: float
    processor: float
    mebibytes: int


def run(line: str, expected: str) -> Used:
    argv = coreutils.command(sys.argv[1], ["--tmp-dir=/tmp"], "sh", "-c", line)
    start = time.perf_counter()
    with subprocess.Popen(
        argv, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as run:
        printed = run.stdout.read() if run.stdout else ""
        _, _, usage = os.wait4(run.pid, 0)
        run.returncode = 0
    if printed != expected:
        raise SystemExit(f"{line}: printed {printed!r}")
    return Used(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss >> 10)


def main() -> None:
    if len(sys.argv) != 2:
        raise SystemExit(__doc__)
    idle = run("echo ok", "ok\n")
    print(f"start the shell: {idle.seconds * 1e3:.0f} ms, {idle.mebibytes} MiB")
    spawns = run(f"for i in $(seq {SPAWNS}); do /bin/true || exit; done; echo ok", "ok\n")
    print(f"spawn and reap `true`: {(spawns.seconds - idle.seconds) * 1e3 / SPAWNS:.2f} ms each")
    pipe = run(f"yes {'y' * 99} | head -c {BYTES} | cat | wc -c", f"{BYTES}\n")
    print(f"100 MB through `cat | wc -c`: {pipe.seconds:.2f} s, {pipe.mebibytes} MiB")
    wait = run("sleep 5; echo ok", "ok\n")
    print(f"wait for `sleep 5`: {(wait.processor - idle.processor) * 1e3:.0f} ms of processor time")


if __name__ == "__main__":
    main()
