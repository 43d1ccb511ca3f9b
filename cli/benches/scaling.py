#!/usr/bin/env python3
"""Times inputs of extreme shapes at one and at ten times their size, and inputs past a limit."""

import argparse
import os
import subprocess
import tempfile
import time
from collections.abc import Callable
from multiprocessing import Process
from pathlib import Path

I32, FUNCREF, VOID = b"\x7f", b"\x70", b"\x40"
BLOCK, END, DROP, ZERO = b"\x02", b"\x0b", b"\x1a", b"\x41\x00"


def leb(number: int) -> bytes:
    low, rest = number & 0x7F, number >> 7
    return bytes([low | 0x80]) + leb(rest) if rest else bytes([low])


def sized(content: bytes) -> bytes:
    return leb(len(content)) + content


def vector(items: list[bytes]) -> bytes:
    return leb(len(items)) + b"".join(items)


def func_type(params: bytes, results: bytes) -> bytes:
    return b"\x60" + sized(params) + sized(results)


def call(func: int) -> bytes:
    return b"\x10" + leb(func)


def module(start: bytes, others: list[tuple[int, bytes]], types: list[bytes]) -> bytes:
    """Function 0 runs `start`, and type 0 is its. The others come with a type and their locals."""
    funcs = [(0, b"\0" + start), *others]
    sections = {
        1: vector([func_type(b"", b""), *types]),
        3: vector([leb(ty) for ty, _ in funcs]),
        7: vector([sized(b"_start") + b"\0\0"]),
        10: vector([sized(body + END) for _, body in funcs]),
    }
    return b"\0asm\1\0\0\0" + b"".join(bytes([id]) + sized(it) for id, it in sections.items())


def functions(count: int, locals_: bytes = b"\0") -> bytes:
    return module(b"".join(call(1 + func) for func in range(count)), [(0, locals_)] * count, [])


def huge_function(count: int) -> bytes:
    add_one = b"\x20\x00\x41\x01\x6a\x21\x00"
    return module(call(1), [(0, b"\1\1" + I32 + add_one * count)], [])


def nesting(count: int) -> bytes:
    return module((BLOCK + VOID) * count + END * count, [], [])


def br_table(count: int) -> bytes:
    labels = leb(count) + bytes(range(100)) * (count // 100) + b"\0"
    return module((BLOCK + VOID) * 100 + ZERO + b"\x0e" + labels + END * 100, [], [])


def wide(code: bytes) -> bytes:
    """Function 1 gives 1,000 references and has type 1, and function 2 takes them."""
    values = FUNCREF * 1000
    types = [func_type(b"", values), func_type(values, b"")]
    return module(code, [(1, b"\0" + (b"\xd0" + FUNCREF) * 1000), (2, b"\0")], types)


def wide_calls(count: int) -> bytes:
    return wide((call(1) + call(2)) * count)


def wide_branches(count: int) -> bytes:
    return wide(
        BLOCK + b"\1" + ZERO + call(1) + (ZERO + b"\x0d\0") * count + b"\x0c\0" + END + call(2)
    )


def many_locals(count: int) -> bytes:
    return functions(count, b"\1" + leb(50_000) + FUNCREF)


def subtype_chains(count: int, depth: int = 64) -> bytes:
    """Each chain starts with a struct that names the chain before it, so that all differ."""
    types = []
    for index in range(1, count + 1):
        place = (index - 1) % depth
        supertypes = vector([leb(index - 1)] if place else [])
        before = leb(index - place - 1 | 1 << 28)[:-1] + b"\0"  # padded, so that it is not negative
        types.append(b"\x50" + supertypes + b"\x5f\1\x63" + before + b"\0")
    return module(b"", [], types)


LIST = """
(import "wasi_snapshot_preview1" "fd_readdir" (func $list (param i32 i32 i32 i64 i32) (result i32)))
(memory (export "memory") 1)
(func (export "_start") (local $cookie i64)
  (loop
    (if (call $list (i32.const 3) (i32.const 8) (i32.const 64) (local.get $cookie) (i32.const 0))
      (then (unreachable)))
    (local.set $cookie (i64.load (i32.const 8)))
    (br_if 0 (i32.load (i32.const 0)))))
"""


def directory(count: int) -> bytes:
    """Fills the working directory. The guest asks for one entry at a time."""
    for index in range(count):
        Path(f"file-{index}").touch()
    return LIST.encode()


Shape = Callable[[int], bytes]

# With the larger of the two sizes.
SHAPES: list[tuple[str, Shape, int]] = [
    ("functions, each called", functions, 990_000),
    ("additions in one function", huge_function, 1_000_000),
    ("nested blocks", nesting, 2_000_000),
    ("labels of a br_table", br_table, 7_000_000),
    ("call pairs with 1,000 values", wide_calls, 100_000),
    ("branches with 1,000 values", wide_branches, 100_000),
    ("functions with 50,000 locals", many_locals, 10_000),
    ("types in chains of 64", subtype_chains, 990_000),
    ("files in a directory", directory, 100_000),
]

TOO_LARGE: list[tuple[str, Shape, int]] = [
    ("functions", functions, 1_000_000),
    ("bytes in a function", nesting, 3_000_000),
    ("types", subtype_chains, 1_000_000),
    ("supertypes", lambda count: subtype_chains(count, count), 65),
    ("locals", lambda count: functions(1, b"\1" + leb(count) + I32), 50_001),
    ("operands", lambda count: wide(call(1) * count), 9000),
    ("bytes of text", lambda count: b" " * count, 129 << 20),
]


def prepare(folder: str, shape: Shape, count: int) -> None:
    os.chdir(folder)
    Path("input").write_bytes(shape(count))


def measure(interp: Path, shape: Shape, count: int, refusal: str = "") -> str:
    """A cell for each engine. Fails unless the run succeeds, or else says `refusal`."""
    cells = ""
    with tempfile.TemporaryDirectory() as folder:
        # In a process of its own, because a child's peak memory starts at its parent's.
        maker = Process(target=prepare, args=(folder, shape, count))
        maker.start()
        maker.join()
        for engine in ["fast", "reference"]:
            start = time.perf_counter()
            command = [str(interp.resolve()), "--engine", engine, "--dir", ".", "input"]
            with subprocess.Popen(command, cwd=folder, stderr=subprocess.PIPE, text=True) as child:
                assert child.stderr
                said = child.stderr.read()
                _, status, usage = os.wait4(child.pid, 0)
            if (status != 0) != bool(refusal) or refusal not in said:
                raise SystemExit(f"status {status}: {said}")
            cells += f"{time.perf_counter() - start:9.3f} s {usage.ru_maxrss / 1024:4.0f} MiB"
    return cells


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("interp", type=Path, help="the interp binary")
    interp = parser.parse_args().interp
    print(f"{'':42}{'fast':>20}{'reference':>20}")
    for name, shape, largest in SHAPES:
        for count in [largest // 10, largest]:
            print(f"{count:11,} {name:30}{measure(interp, shape, count)}", flush=True)
    for what, shape, count in TOO_LARGE:
        print(f"{'too many':>11} {what:30}{measure(interp, shape, count, f'too many {what}')}")


if __name__ == "__main__":
    main()
