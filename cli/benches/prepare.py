#!/usr/bin/env python3
"""Installs the guests and the peers, then prints the folder that holds them."""

import argparse

import peers
import recipes
from cache import CACHE
from workloads import SETS, Workload


def install(runtimes: list[str], workloads: list[Workload]) -> None:
    peers.install(runtimes)
    recipes.make(file for workload in workloads for file in workload.files)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--set", choices=SETS, help="install only what this set needs")
    parser.add_argument(
        "--peers", type=peers.parse, default=",".join(peers.PEERS), help="default: %(default)s"
    )
    parser.add_argument("--guest", choices=recipes.RECIPES, help="install only this file")
    options = parser.parse_args()

    if options.guest:
        recipes.make([options.guest])
    elif options.set:
        install(options.peers, SETS[options.set])
    else:
        peers.install([*options.peers, "wasm-tools"])
        recipes.make(recipes.RECIPES)
    print(CACHE)


if __name__ == "__main__":
    main()
