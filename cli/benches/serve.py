#!/usr/bin/env python3
"""Measures `interp serve` beside `wasmtime serve`: requests a second, lost answers and memory.

cli/benches/serve.py target/release/interp [--bad-clients]
"""

import argparse
import os
import socket
import subprocess
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import peers
from cache import BIN, HERE
from peers import Command

# It answers /echo with the request's body, and traps on /trap.
GUEST = HERE.parent / "tests/components/serve/app.wat"
PATIENCE = 60  # seconds, after which an answer counts as lost
MEMORY_SAMPLES = 10


class Connection:
    """A client that does little, since it shares the cores with the server."""

    def __init__(self, port: int) -> None:
        self.socket = socket.create_connection(("127.0.0.1", port), timeout=PATIENCE)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.reader = self.socket.makefile("rb")

    def close(self) -> None:
        self.reader.close()
        self.socket.close()

    def send_slowly(self, request: bytes) -> None:
        for start in range(0, len(request), 16):
            self.socket.sendall(request[start : start + 16])
            time.sleep(0.002)

    def response(self) -> tuple[int, bytes]:
        """The status and the body. Raises `ValueError` if they are cut short."""
        status = int(self.reader.readline()[9:12])
        length = None
        while (line := self.reader.readline()).strip():
            if line.startswith(b"content-length:"):
                length = int(line.partition(b":")[2])
        if length is not None:
            return status, self.reader.read(length)
        body = b""
        while size := int(self.reader.readline(), 16):
            body += self.reader.read(size + 2)[:-2]
        self.reader.readline()
        return status, body


def post(path: str, body: bytes) -> bytes:
    head = f"POST {path} HTTP/1.1\r\nhost: bench\r\ncontent-length: {len(body)}\r\n\r\n"
    return head.encode() + body


@dataclass
class Load:
    """The requests for one server, which the clients take from one counter."""

    options: argparse.Namespace
    port: int
    pid: int
    sent: int = 0
    lost: int = 0
    resident_mib: list[float] = field(default_factory=list)
    lock: threading.Lock = field(default_factory=threading.Lock)

    def next_number(self) -> int | None:
        with self.lock:
            if self.sent == self.options.requests:
                return None
            self.sent += 1
            if self.sent % max(1, self.options.requests // MEMORY_SAMPLES) == 0:
                pages = int(Path(f"/proc/{self.pid}/statm").read_text().split()[1])
                self.resident_mib.append(pages * os.sysconf("SC_PAGE_SIZE") / 2**20)
            return self.sent

    def client(self, index: int) -> None:
        """With --bad-clients, every fifth client is slow, and every tenth request traps. Before
        another tenth, the client sends a part of a request and drops its connection."""
        is_bad = self.options.bad_clients
        connection = Connection(self.port)
        while (number := self.next_number()) is not None:
            body = f"request {number}".encode()
            traps = is_bad and number % 10 == 0
            request = post("/trap", b"") if traps else post("/echo", body)
            try:
                if is_bad and number % 10 == 5:
                    connection.socket.sendall(request[: number % (len(request) + 1)])
                    connection.close()
                    connection = Connection(self.port)
                if is_bad and index % 5 == 0:
                    connection.send_slowly(request)
                else:
                    connection.socket.sendall(request)
                status, answer = connection.response()
                # Only our own guest is known to echo.
                is_echo = answer == body or self.options.guest != GUEST
                is_right = status == 500 if traps else status == 200 and is_echo
            except (OSError, ValueError):
                is_right = False
            if not is_right:
                with self.lock:
                    self.lost += 1
                connection.close()
                connection = Connection(self.port)
        connection.close()


@contextmanager
def serving(command: Command, guest: Path) -> Iterator[tuple[int, int]]:
    """Runs a server, and gives its port and its process ID."""
    argv = [*command, "--addr=127.0.0.1:0", guest]
    with subprocess.Popen(argv, stderr=subprocess.PIPE, text=True) as server:
        try:
            assert server.stderr is not None
            first = server.stderr.readline()
            if "http://" not in first:
                raise SystemExit(f"{command[0]} has not started: {first}")
            # A server that reports traps would block once the pipe is full.
            threading.Thread(target=server.stderr.read, daemon=True).start()
            yield int(first.rpartition(":")[2].strip("/\n")), server.pid
        finally:
            server.kill()


def measure(name: str, command: Command, options: argparse.Namespace) -> int:
    """Prints the figures of one server, and returns how many answers it has lost."""
    with serving(command, options.guest) as (port, pid):
        load = Load(options, port, pid)
        start = time.perf_counter()
        with ThreadPoolExecutor(options.connections) as clients:
            list(clients.map(load.client, range(options.connections)))
        rate = options.requests / (time.perf_counter() - start)
    memory = " ".join(f"{mib:.0f}" for mib in load.resident_mib)
    print(f"{name:10}{rate:8.0f} requests/s{load.lost:6} lost   resident MiB: {memory}", flush=True)
    return load.lost


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("interp", type=Path)
    parser.add_argument("--requests", type=int, default=10_000)
    parser.add_argument("--connections", type=int, default=50)
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--guest", type=Path, default=GUEST, help="any component that answers 200")
    choice.add_argument(
        "--bad-clients",
        action="store_true",
        help="mix in slow clients, dropped connections and guests that trap",
    )
    options = parser.parse_args()
    peers.install([])
    lost = measure("interp", [options.interp.resolve(), "serve"], options)
    measure("wasmtime", [BIN / "wasmtime", "serve", "-Scli"], options)
    if lost:
        raise SystemExit("interp has lost answers")


if __name__ == "__main__":
    main()
