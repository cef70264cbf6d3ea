"""Runs the miner's quick tests at both ends of the versions that pyproject.toml allows.

`lowest` is this Python with the lowest NumPy, Numba, llvmlite and pandas. `highest` is the newest Python at hand,
which may be this one, with the highest. Each gets a fresh environment, and so compiles the kernels for itself.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[1]
_VARIED = ("llvmlite", "numba", "numpy", "pandas")
_PINNED = ("grimp", "hypothesis", "orjson", "pytest", "pytest-asyncio", "tzdata")
_REPORT = f"""
import platform, importlib.metadata as installed
print("Python", platform.python_version(), *(f"{{name}} {{installed.version(name)}}" for name in {_VARIED}))
"""


def requirements(end: str) -> list[str]:
    project = tomllib.loads((PROJECT / "pyproject.toml").read_text())["project"]
    allowed = _named([*project["dependencies"], *project["optional-dependencies"]["pandas"]], _VARIED)
    varied = allowed if end == "highest" else [line.partition(",")[0].replace(">=", "==") for line in allowed]
    return varied + _named((PROJECT / "constraints.txt").read_text().splitlines(), _PINNED)


def _named(lines: list[str], names: tuple[str, ...]) -> list[str]:
    return [line for line in lines if re.split("[<=>]", line)[0] in names]


def newest_python() -> str:
    """Of those on the path and in pyenv, the newest that runs and can make an environment."""
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    found = {sys.version_info.minor: sys.executable}
    for folder in [*map(Path, os.get_exec_path()), *pyenv.glob("versions/*/bin")]:
        for program in folder.glob("python3.*"):
            minor = program.name.removeprefix("python3.")
            is_newer = minor.isdigit() and int(minor) > max(found)
            if is_newer and subprocess.run([program, "-c", "import ensurepip"], capture_output=True).returncode == 0:
                found[int(minor)] = str(program)
    return found[max(found)]


def run_tests(end: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        python = Path(folder, "bin", "python")
        sources = os.pathsep.join(str(PROJECT / name) for name in ("core", "connectors"))
        environment = os.environ | {"PYTHONPATH": sources, "NUMBA_CACHE_DIR": str(Path(folder, "compiled"))}
        for command in (
            [newest_python() if end == "highest" else sys.executable, "-m", "venv", folder],
            [python, "-m", "pip", "install", "--quiet", "--only-binary", ":all:", *requirements(end)],
            [python, "-c", _REPORT],
            [python, "-c", "import uirminer; uirminer.warm_up()"],
            [python, "-m", "pytest", "--quiet", "-p", "no:cacheprovider", "-m", "not slow", "tests/miner"],
        ):
            if subprocess.run(command, cwd=PROJECT, env=environment).returncode != 0:
                sys.exit(f"the miner fails with the {end} versions")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m tools.versions", description=__doc__)
    parser.add_argument("--only", choices=["lowest", "highest"])
    only = parser.parse_args().only
    for end in [only] if only else ["lowest", "highest"]:
        run_tests(end)
