#!/usr/bin/env python3
"""Measures what threads gain, and what a shared memory and taking turns cost.

cli/benches/threads.py target/release/interp
"""

import os
import sys
from dataclasses import replace
from pathlib import Path

import recipes
from cache import HERE, RUN, store
from measure import report
from peers import Command
from workloads import THROUGHPUT, Workload

ROUNDS = 5
MEMORY_SECTION = 5
HAS_MAXIMUM, IS_SHARED = 1, 2
MAX_PAGES = 65536


def read_leb128(binary: bytes, at: int) -> tuple[int, int]:
    """The unsigned integer at `at`, and the offset after it."""
    end = next(index for index in range(at, len(binary)) if binary[index] < 0x80) + 1
    return sum((byte & 0x7F) << 7 * nth for nth, byte in enumerate(binary[at:end])), end


def leb128(value: int) -> bytes:
    low, rest = value & 0x7F, value >> 7
    return bytes([low | 0x80]) + leb128(rest) if rest else bytes([low])


def with_shared_memory(workload: Workload) -> Workload:
    """The same program, with its one memory marked as shared."""
    binary = (RUN / workload.argv[0]).read_bytes()
    start = 8
    size, content = read_leb128(binary, start + 1)
    while binary[start] != MEMORY_SECTION:
        start = content + size
        size, content = read_leb128(binary, start + 1)
    pages, _ = read_leb128(binary, content + 2)
    memories = bytes([1, HAS_MAXIMUM | IS_SHARED]) + leb128(pages) + leb128(MAX_PAGES)
    section = bytes([MEMORY_SECTION, len(memories)]) + memories
    name = f"shared-{workload.argv[0]}"
    store(RUN / name, binary[:start] + section + binary[content + size :])
    return replace(workload, argv=(name, *workload.argv[1:]))


def main() -> None:
    if len(sys.argv) != 2:
        raise SystemExit(__doc__)
    interp: Command = [Path(sys.argv[1]).resolve(), "--dir", "."]
    in_turns = [*interp, "--deterministic"]
    one_core = ["taskset", "--cpu-list", str(min(os.sched_getaffinity(0))), *interp]
    programs = [it for it in THROUGHPUT if it.name in ("sqlite", "zstd", "kernels")]
    recipes.make(file for program in programs for file in program.files)

    guest = str(HERE / "guests/collatz.wat")
    collatz = Workload("collatz", ("--invoke", "run", guest, "4", "3000000"))
    variants = {"all cores": interp, "one core": one_core, "in turns": in_turns}
    report("4 threads", {name: (command, collatz) for name, command in variants.items()}, ROUNDS)
    for program in programs:
        shared = with_shared_memory(program)
        report(
            program.name,
            {
                "own memory": (interp, program),
                "shared memory": (interp, shared),
                "shared memory, in turns": (in_turns, shared),
            },
            ROUNDS,
        )


if __name__ == "__main__":
    main()
