"""Installs the Home Assistant that the tests run against, once, outside the clone: `python -m tools.home_assistant`.

It needs a newer Python than the project does, and pins its libraries, so it gets an environment of its own.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

VERSION = "2025.4.4"
# `hass` would install the recorder's libraries by itself, on its first start.
_PACKAGES = (f"homeassistant=={VERSION}", "SQLAlchemy==2.0.39", "fnv-hash-fast==1.4.0", "psutil-home-assistant==0.0.1")
_CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
FOLDER = _CACHE / "stream-uir" / "home-assistant"
PYTHON = FOLDER / "bin" / "python"
_RECEIPT = FOLDER / "installed"


def is_installed() -> bool:
    return PYTHON.exists() and _RECEIPT.exists() and _RECEIPT.read_text().split() == list(_PACKAGES)


def install() -> None:
    print(f"Installing Home Assistant {VERSION} in {FOLDER}; this happens once.", file=sys.stderr)
    subprocess.run([_python_3_13(), "-m", "venv", "--clear", FOLDER], check=True)
    subprocess.run([PYTHON, "-m", "pip", "install", "--quiet", "--no-compile", *_PACKAGES], check=True)
    _RECEIPT.write_text("\n".join(_PACKAGES))


def _python_3_13() -> str | Path:
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    for python in (*sorted(pyenv.glob("versions/3.13.*/bin/python")), shutil.which("python3.13")):
        # A pyenv shim is on the PATH whether or not its version is chosen.
        if python and subprocess.run([python, "--version"], capture_output=True).returncode == 0:
            return python
    sys.exit("Home Assistant needs Python 3.13: put python3.13 on the PATH, or install it with pyenv")


if __name__ == "__main__" and not is_installed():
    install()
