"""agentOS's shell and coreutils, and a command that runs a line on them."""

import hashlib
import io
import struct
import tarfile
from pathlib import Path

from cache import CACHE, download_folder, from_npm

PACKAGE = "@agentos-software/coreutils@0.3.4"
SHA256 = "600f8f9ebdf55b6d834102320a639c6974b1f51a78bb58a889206e9f638eeecd"


def install() -> Path:
    """The folder of the modules."""
    home = CACHE / "agentos"
    if not home.exists():
        package = from_npm(PACKAGE, "dist/package.aospkg")
        archive = next(download_folder(PACKAGE).glob("*.tgz")).read_bytes()
        if hashlib.sha256(archive).hexdigest() != SHA256:
            raise SystemExit(f"{PACKAGE} is not the package that these checks were written for")
        # A header of 16 bytes ends with the sizes of two blocks, and a tar archive follows those.
        start = 16 + sum(struct.unpack_from("<II", package, 8))
        partial = home.with_suffix(".partial")
        (partial / "bin").mkdir(parents=True, exist_ok=True)
        with tarfile.open(fileobj=io.BytesIO(package[start:])) as tar:
            for member in tar:
                if member.name.lstrip("./").startswith("bin/") and (
                    file := tar.extractfile(member)
                ):
                    target = partial / "bin" / Path(member.name).name
                    target.write_bytes(file.read())
                    target.chmod(0o755)
        partial.rename(home)
    return home / "bin"


def command(interp: str, options: list[str], program: str, *args: str) -> list[str]:
    """`options` must grant /tmp."""
    modules = install()
    variables = [f"--env={entry}" for entry in ("PATH=/bin", "HOME=/tmp", "PWD=/tmp")]
    grants = ["--abi=agentos", f"--ro-dir={modules}::/bin", *variables, *options]
    return [interp, *grants, str(modules / program), *args]
