"""Runs stream-uir as a 64-bit Raspberry Pi would: Debian's arm64 Python and the aarch64 wheels, under qemu-user.

`python -m tools.arm64 -m stream_uir demo` runs any Python command there. Nothing is installed on this machine: the
packages are unpacked under .cache/. The kernels are cross-compiled here, as Numba takes many minutes under emulation.
"""

import ast
import hashlib
import multiprocessing
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from uirminer.native import cache
from uirminer.native.parts import PARTS, Part
from uirminer.native.target import Target

PROJECT = Path(__file__).resolve().parents[1]
PROGRAMS = ("qemu-aarch64", "apt-get", "dpkg-deb")
_PROCESSOR = "cortex-a72"  # That of a Raspberry Pi 4.
# What the commands that work on files import.
_WHEELS = ("llvmlite", "numpy", "orjson", "pydantic", "rich", "tzdata")
_VERSIONS = hashlib.sha256(repr(_WHEELS).encode() + (PROJECT / "constraints.txt").read_bytes()).hexdigest()[:12]
_ROOT = PROJECT / ".cache" / f"arm64-{_VERSIONS}"
_COMPILED = _ROOT / "compiled"


def prepare() -> Target:
    """Fetches and compiles whatever is missing, and returns the processor as the emulated Python sees it."""
    if not _ROOT.exists():
        _ROOT.parent.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=_ROOT.parent) as folder:
            _unpack(Path(folder), Path(folder, "root"))
            Path(folder, "root").rename(_ROOT)
    target = Target(*ast.literal_eval(run(["-c", "from uirminer.native.target import host; print(host()[:])"])))
    missing = [(part, target) for part in PARTS if not (_COMPILED / cache.files(part, target)[0].name).exists()]
    # The compiler rebinds the kernels' names, so each part needs a fresh process.
    with multiprocessing.get_context("spawn").Pool(
        min(len(missing) or 1, os.cpu_count() or 1), maxtasksperchild=1
    ) as pool:
        pool.starmap(_cross_compile, missing, chunksize=1)
    return target


def run(arguments: Sequence[object]) -> str:
    """What the emulated Python prints. It has no Numba, so it can only load code that `prepare` has compiled."""
    paths = [PROJECT, PROJECT / "core", PROJECT / "connectors", _ROOT / "wheels"]
    environment = {
        "PYTHONHOME": str(_ROOT / "usr"),
        "PYTHONPATH": os.pathsep.join(map(str, paths)),
        "PYTHONPYCACHEPREFIX": str(_ROOT / "bytecode"),
        "NUMBA_CACHE_DIR": str(_COMPILED),
        "LANG": "C.UTF-8",
    }
    emulator = [shutil.which("qemu-aarch64"), "-cpu", _PROCESSOR, "-L", _ROOT]
    return _output([*emulator, _ROOT / "usr/bin/python3", "-P", "-S", *arguments], env=environment)


def _unpack(folder: Path, root: Path) -> None:
    for name in ("lists/partial", "archives/partial"):
        (folder / name).mkdir(parents=True)
    (folder / "status").touch()
    options = {
        "APT::Architecture": "arm64",
        "APT::Architectures": "arm64",
        "Dir::State::Lists": folder / "lists",
        "Dir::State::status": folder / "status",
        "Dir::Cache": folder,
    }
    apt = ["apt-get", "-qq", *(f"-o{name}={value}" for name, value in options.items())]
    # A source that has no arm64 packages may fail to update. The next step tells whether it mattered.
    subprocess.run([*apt, "update"], capture_output=True)
    _output([*apt, "install", "--download-only", "--no-install-recommends", "python3", "libstdc++6"])
    for package in (folder / "archives").glob("*.deb"):
        _output(["dpkg-deb", "--extract", package, root])
    if not (root / "lib").exists():  # Newer releases of Debian keep everything under /usr.
        (root / "lib").symlink_to("usr/lib")
    version = (root / "usr/bin/python3").resolve().name.removeprefix("python")
    platforms = [f"--platform=manylinux{glibc}_aarch64" for glibc in ("2014", "_2_27", "_2_28")]
    pip = [sys.executable, "-m", "pip", "install", "--no-compile", "--constraint", PROJECT / "constraints.txt"]
    _output(
        [*pip, "--only-binary=:all:", *platforms, "--python-version", version, "--target", root / "wheels", *_WHEELS]
    )


def _cross_compile(part: Part, target: Target) -> None:
    import llvmlite.binding as llvm

    from uirminer.native.compiler import compile_part

    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    code = compile_part(part, target)
    os.environ["NUMBA_CACHE_DIR"] = str(_COMPILED)
    cache.write(part, target, code)


def _output(command: Sequence[object], env: dict[str, str] | None = None) -> str:
    done = subprocess.run(list(map(str, command)), env=env, capture_output=True, text=True)
    if done.returncode != 0:
        raise RuntimeError(f"{command[0]} ended with status {done.returncode}:\n{done.stderr}")
    return done.stdout


if __name__ == "__main__":
    prepare()
    print(run(sys.argv[1:]), end="")
