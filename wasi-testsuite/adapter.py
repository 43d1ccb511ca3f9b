"""Lets the official suite's own runner start interp. INTERP holds the command and its flags."""

import os
import shlex
import subprocess
from pathlib import Path

INTERP = shlex.split(os.environ.get("INTERP", "interp"))


def get_name() -> str:
    return "interp"


def get_version() -> str:
    return subprocess.check_output([INTERP[0], "--version"], text=True).split()[-1]


def get_wasi_versions() -> list[str]:
    return ["wasm32-wasip1"]


def get_wasi_worlds() -> list[str]:
    return ["wasi:cli/command"]


def compute_argv(
    test_path: str,
    args_env_root: tuple[list[str], dict[str, str], Path | None],
    proposals: list[str],
    wasi_world: str,
    wasi_version: str,
) -> list[str]:
    args, env, root = args_env_root
    variables = [f"--env={key}={value}" for key, value in env.items()]
    preopens = [f"--dir={root}::/"] if root else []
    return [*INTERP, *variables, *preopens, test_path, *args]
