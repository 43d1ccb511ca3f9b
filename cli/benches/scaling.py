#!/usr/bin/env python3
"""Times inputs of extreme shapes at one and at ten times their size, and inputs past a limit."""

import argparse
import os
import subprocess
import tempfile
from collections.abc import Callable
from functools import partial
from itertools import product
from multiprocessing import Process
from pathlib import Path
from typing import NamedTuple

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


def module(
    start: bytes, others: list[tuple[int, bytes]], types: list[bytes], tag: int | None = None
) -> bytes:
    """Function 0 runs `start`, and type 0 is its. The others come with a type and their locals."""
    funcs = [(0, b"\0" + start), *others]
    sections = {
        1: vector([func_type(b"", b""), *types]),
        3: vector([leb(ty) for ty, _ in funcs]),
        **({} if tag is None else {13: vector([b"\0" + leb(tag)])}),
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


# The types of the module that `wide_uses` makes, and its functions that give and take the values.
GIVES, TAKES, KEEPS, STRUCT, ARRAY = b"\1", b"\2", b"\3", b"\4", b"\5"
GIVE, TAKE = call(1), call(2)

# Each use starts and ends with 1,000 values on the stack, in a block whose label takes them.
WIDE_USES = {
    "block": BLOCK + KEEPS + END,
    "loop": b"\x03" + KEEPS + END,
    "if": ZERO + b"\x04" + KEEPS + END,
    "if and else": ZERO + b"\x04" + KEEPS + b"\x05" + END,
    "try_table": b"\x1f" + KEEPS + b"\1\0\0\0" + END,
    "call": TAKE + GIVE,
    "call across two lists": BLOCK + KEEPS + GIVE + DROP + TAKE + GIVE + b"\x0c\0" + END,
    "br": BLOCK + KEEPS + b"\x0c\0" + END,
    "br_if": ZERO + b"\x0d\0",
    "br_table": BLOCK + KEEPS + ZERO + b"\x0e" + sized(b"\0\1" * 4) + b"\0" + END,
    "return": BLOCK + KEEPS + b"\x0f" + END,
    "return_call": BLOCK + KEEPS + b"\x12\1" + END,
    "throw": BLOCK + KEEPS + b"\x08\0" + END,
    "struct.new": b"\xfb\0" + STRUCT + DROP + GIVE,
    "struct.new_default": b"\xfb\1" + STRUCT + DROP,
    "array.new_fixed": b"\xfb\x08" + ARRAY + leb(1000) + DROP + GIVE,
    "call without operands": BLOCK + KEEPS + b"\0" + TAKE + TAKE + END,
}

# The type that a call gives, the type that is expected of it, and code for one such value.
WIDE_VALUES = {
    "numbers": (I32, I32, ZERO),
    "vectors": (b"\x7b", b"\x7b", b"\xfd\x0c" + bytes(16)),
    "references": (FUNCREF, FUNCREF, b"\xd0" + FUNCREF),
    "subtypes": (b"\x73", FUNCREF, b"\xd0\x73"),
}


def wide_uses(use: bytes, values: str, is_dead: bool, count: int) -> bytes:
    """Function 3 branches over `count` uses of 1,000 values, so they are translated and not run."""
    given, expected, value = WIDE_VALUES[values]
    wanted = expected * 1000
    types = [
        func_type(b"", wanted),
        func_type(wanted, b""),
        func_type(wanted, wanted),
        b"\x5f" + vector([expected + b"\0"] * 1000),
        b"\x5e" + expected + b"\0",
        func_type(b"", given * 1000),
    ]
    skip = b"\x0c\0" + GIVE if is_dead else b"\x41\1\x0d\0"
    body = b"\0" + GIVE + skip + use * count + b"\x0c\0"
    funcs = [(6, b"\0" + value * 1000), (TAKES[0], b"\0"), (GIVES[0], body)]
    return module(call(3) + TAKE, funcs, types, tag=TAKES[0])


def huge_struct(count: int) -> bytes:
    """Each function has code that reads the last of 10,000 fields, and returns before it."""
    body = b"\0\x41\1\x0d\0\xd0\1\xfb\2\1" + leb(9999) + DROP
    calls = b"".join(call(1 + func) for func in range(count))
    return module(calls, [(0, body)] * count, [b"\x5f" + vector([I32 + b"\0"] * 10_000)])


def text(source: str) -> Callable[[int], bytes]:
    return lambda count: source.replace("COUNT", str(count)).encode()


ZERO_ARRAY = """
(type $ints (array i32))
(func (export "_start") (drop (array.new $ints (i32.const 0) (i32.const COUNT))))
"""

# The second array starts a collection, which looks into the first.
NULL_ARRAYS = """
(type $refs (array anyref))
(func (export "_start")
  (array.new_default $refs (i32.const COUNT)) (array.new_default $refs (i32.const COUNT)) drop drop)
"""

NULL_TABLE = """
(table 0 funcref)
(func (export "_start")
  (loop (br_if 0 (i32.lt_u (table.grow (ref.null func) (i32.const 100)) (i32.const COUNT)))))
"""

GROWING_MEMORY = """
(memory 0)
(func (export "_start")
  (loop (drop (memory.grow (i32.const 1))) (br_if 0 (i32.lt_u (memory.size) (i32.const COUNT)))))
"""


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
    ("functions with a huge struct", huge_struct, 100_000),
    ("zeros in an array", text(ZERO_ARRAY), 100_000_000),
    ("nulls in each of two arrays", text(NULL_ARRAYS), 100_000_000),
    ("nulls added to a table", text(NULL_TABLE), 9_000_000),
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


class Cost(NamedTuple):
    """The processor time and the peak memory of a run."""

    seconds: float
    mib: float

    def __str__(self) -> str:
        return f"{self.seconds:9.3f} s {self.mib:4.0f} MiB"


def measure(command: list[str], shape: Shape, count: int, refusal: str = "") -> list[Cost]:
    """The cost on each engine. Fails unless the run succeeds, or else says `refusal`."""
    costs = []
    with tempfile.TemporaryDirectory() as folder:
        # In a process of its own, because a child's peak memory starts at its parent's.
        maker = Process(target=prepare, args=(folder, shape, count))
        maker.start()
        maker.join()
        for engine in ["fast", "reference"]:
            line = [*command, "--engine", engine, "--dir", ".", "input"]
            with subprocess.Popen(line, cwd=folder, stderr=subprocess.PIPE, text=True) as child:
                assert child.stderr
                said = child.stderr.read()
                _, status, usage = os.wait4(child.pid, 0)
            if (status != 0) != bool(refusal) or refusal not in said:
                raise SystemExit(f"status {status}: {said}")
            costs.append(Cost(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024))
    return costs


def measure_wide(interp: str, use: bytes, count: int) -> list[Cost]:
    """The slowest run on each engine: of any values, live or dead, with fuel or without."""
    variants = product(WIDE_VALUES, [False, True], [[], ["--fuel", "1000000"]])
    runs = [
        measure([interp, *fuel], partial(wide_uses, use, values, is_dead), count)
        for values, is_dead, fuel in variants
    ]
    return [max(costs) for costs in zip(*runs, strict=True)]


def report(size: int | str, name: str, costs: list[Cost]) -> None:
    amount = size if isinstance(size, str) else f"{size:,}"
    print(f"{amount:>11} {name:30}", *costs, sep="", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("interp", type=Path, help="the interp binary")
    interp = str(parser.parse_args().interp.resolve())
    print(f"{'':42}{'fast':>20}{'reference':>20}")
    # With less than 4 GiB of addresses, a memory cannot reserve its maximum.
    limited = ["sh", "-c", 'ulimit -v 2000000; exec "$@"', "sh", interp]
    for count in [1600, 16_000]:
        report(count, "pages added under ulimit -v", measure(limited, text(GROWING_MEMORY), count))
    for name, use in WIDE_USES.items():
        for count in [10_000, 100_000]:
            report(count, f"wide {name}", measure_wide(interp, use, count))
    for name, shape, largest in SHAPES:
        for count in [largest // 10, largest]:
            report(count, name, measure([interp], shape, count))
    for what, shape, count in TOO_LARGE:
        report("too many", what, measure([interp], shape, count, f"too many {what}"))


if __name__ == "__main__":
    main()
