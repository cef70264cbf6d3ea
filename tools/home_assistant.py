"""Installs the Home Assistant that the tests run against, once, outside the clone: `python -m tools.home_assistant`.

It needs a newer Python than the project does, and pins its libraries, so it gets an environment of its own.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

_REQUIREMENTS = Path(__file__).with_suffix(".txt")
_CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
FOLDER = _CACHE / "stream-uir" / "home-assistant"
PYTHON = FOLDER / "bin" / "python"
_RECEIPT = FOLDER / "installed"


def is_installed() -> bool:
    return PYTHON.exists() and _RECEIPT.exists() and _RECEIPT.read_text() == _REQUIREMENTS.read_text()


def install() -> None:
    print(f"Installing Home Assistant in {FOLDER}; this happens once.", file=sys.stderr)
    subprocess.run([_python_3_13(), "-m", "venv", "--clear", FOLDER], check=True)
    subprocess.run(
        [PYTHON, "-m", "pip", "install", "--quiet", "--no-compile", "--no-deps", "-r", _REQUIREMENTS], check=True
    )
    shutil.copy(_REQUIREMENTS, _RECEIPT)


def _python_3_13() -> str | Path:
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    for python in (*sorted(pyenv.glob("versions/3.13.*/bin/python")), shutil.which("python3.13")):
        # A pyenv shim is on the PATH whether or not its version is chosen.
        if python and subprocess.run([python, "--version"], capture_output=True).returncode == 0:
            return python
    sys.exit("Home Assistant needs Python 3.13: put python3.13 on the PATH, or install it with pyenv")


if __name__ == "__main__" and not is_installed():
    install()
