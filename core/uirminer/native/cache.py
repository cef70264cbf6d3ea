"""Keeps compiled parts on disk, and gives back only code that is intact and made from today's sources.

Numba's own cache is not used. It misses a change to a callee in another file, and reading it means importing and
starting Numba, which takes far longer than most searches.
"""

import contextlib
import functools
import hashlib
import os
import re
from pathlib import Path

from uirminer.native.parts import Part
from uirminer.native.target import CHECKS_BOUNDS, Target

PACKAGE = Path(__file__).resolve().parents[1]
# Every part is made by these. The rest of this folder only finds and loads code.
_TOOLCHAIN = ("bounds", "compiler", "instructions", "language", "lowering", "target")
# Parsing the sources properly would add a noticeable time to every start. A test holds this to the real imports.
_IMPORT = re.compile(r"^ *(?:from|import) (uirminer[\w.]*)(?: import (\([^)]*\)|.*))?", re.MULTILINE)
_LENGTH_SIZE, _DIGEST_SIZE = 8, hashlib.sha256().digest_size


def sources(part: Part) -> list[Path]:
    """The part's modules and all that they import, directly or not."""
    found = {PACKAGE / "native" / f"{name}.py" for name in _TOOLCHAIN}
    pending = [f"uirminer.kernels.{name}" for name in part.modules]
    while pending:
        file = _file_of(pending.pop())
        if file is not None and file not in found:
            found.add(file)
            for module, names in _IMPORT.findall(file.read_text(encoding="utf-8")):
                # What is imported from a package may be a module of it.
                pending += [module, *(f"{module}.{name}" for name in re.findall(r"\w+", names))]
    return sorted(found)


@functools.cache
def _file_of(module: str) -> Path | None:
    path = os.path.join(PACKAGE.parent, *module.split("."))
    return next((Path(file) for file in (f"{path}.py", f"{path}/__init__.py") if os.path.isfile(file)), None)


@functools.cache
def fingerprint(part: Part, target: Target) -> str:
    """Covers all that the part's code depends on, so that a cache cannot be stale."""
    import llvmlite

    digest = hashlib.sha256(repr((part.modules, tuple(target), llvmlite.__version__, CHECKS_BOUNDS)).encode())
    for source in sources(part):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:32]


def seal(part: Part, target: Target, code: bytes) -> bytes:
    """Puts the fingerprint, the length and a digest before the code."""
    length = len(code).to_bytes(_LENGTH_SIZE, "big")
    return fingerprint(part, target).encode() + length + hashlib.sha256(code).digest() + code


def unseal(part: Part, target: Target, sealed: bytes) -> bytes | None:
    """The code, if it is this part's and intact. Whatever else the compiler's process printed is passed over."""
    rest = sealed.partition(fingerprint(part, target).encode())[2]
    length, rest = int.from_bytes(rest[:_LENGTH_SIZE], "big"), rest[_LENGTH_SIZE:]
    digest, code = rest[:_DIGEST_SIZE], rest[_DIGEST_SIZE:][:length]
    return code if hashlib.sha256(code).digest() == digest else None


def files(part: Part, target: Target) -> list[Path]:
    name = f"uirminer-{part.modules[0]}-{fingerprint(part, target)}.bin"
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, name)]
    folders = [PACKAGE / "__pycache__"]
    with contextlib.suppress(RuntimeError):  # A container's user may have no home.
        folders.append(Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "uirminer"))
    return [folder / name for folder in folders]


def read(part: Part, target: Target) -> bytes | None:
    for file in files(part, target):
        with contextlib.suppress(OSError):
            if code := unseal(part, target, file.read_bytes()):
                return code
    return None


def write(part: Part, target: Target, code: bytes) -> None:
    """Uses the first folder that can be written. With none, each process compiles for itself."""
    for file in files(part, target):
        # Containers that share a folder can have the same process id, so the name is random.
        partial = file.with_suffix(f".{os.urandom(8).hex()}")
        try:
            file.parent.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(seal(part, target, code))
            partial.replace(file)
            return
        except OSError:
            with contextlib.suppress(OSError):
                partial.unlink()
