#!/usr/bin/env python3
"""Measures what it costs to be a component, in a long run and at the start.

cli/benches/components.py target/release/interp
"""

import sys
from dataclasses import replace
from pathlib import Path

import peers
import recipes
from measure import report
from peers import PEERS, Command
from workloads import THROUGHPUT, Workload

ROUNDS = 9
# Wasmtime takes several seconds to compile CPython.
STARTUP_ROUNDS = 3


def main() -> None:
    if len(sys.argv) != 2:
        raise SystemExit(__doc__)
    interp: Command = [Path(sys.argv[1]).resolve(), "--dir", "."]
    peers.install(["wasm-tools"])
    recipes.make(["sqlite.wasm", "sqlite-p2.wasm", "greeter.wasm"])

    module = next(it for it in THROUGHPUT if it.name == "sqlite")
    component = replace(module, argv=("sqlite-p2.wasm", *module.argv[1:]))
    report("SQLite", {"module": (interp, module), "component": (interp, component)}, ROUNDS)
    greeter = Workload("greeter", ("greeter.wasm",))
    runtimes = {"interp": (interp, greeter), "Wasmtime": (PEERS["wasmtime"], greeter)}
    report("A hello world in Python", runtimes, STARTUP_ROUNDS)


if __name__ == "__main__":
    main()
