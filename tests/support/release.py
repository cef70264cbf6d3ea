"""The released code, from git's history, to run beside today's."""

import os
import subprocess
import sys
import tarfile
import tempfile
from io import BytesIO
from pathlib import Path

import pytest

from tests.support.data import PROJECT

COMMIT = "58e0e16"
# -P keeps the working directory, which holds today's code, off the path.
LAUNCHER = ("-P", "-m", "stream_uir")


def release_environment():
    """The variables under which this Python imports the release. Its folder is kept for the next run."""
    folder = PROJECT / ".cache" / f"release-{COMMIT}"
    if not folder.exists():
        _unpack(folder)
    variables = {"PYTHONPATH": os.pathsep.join(map(str, (folder, folder / "core", folder / "connectors")))}
    where = (
        "import stream_uir, uirminer, uir_connectors as c; print(stream_uir.__file__, uirminer.__file__, c.__file__)"
    )
    found = subprocess.run(
        [sys.executable, "-P", "-c", where], env=os.environ | variables, capture_output=True, text=True
    )
    assert found.stdout.count(folder.name) == 3, found.stdout + found.stderr
    return variables


def _unpack(folder):
    archive = subprocess.run(["git", "archive", COMMIT], cwd=PROJECT, capture_output=True)
    if archive.returncode:
        pytest.skip(f"this copy lacks the history with commit {COMMIT}: {archive.stderr.decode().strip()}")
    folder.parent.mkdir(exist_ok=True)
    with (
        tempfile.TemporaryDirectory(dir=folder.parent) as scratch,
        tarfile.open(fileobj=BytesIO(archive.stdout)) as tar,
    ):
        # The folder appears by a rename, so that half of it is never taken for the whole.
        tar.extraction_filter = getattr(tarfile, "data_filter", None)
        tar.extractall(Path(scratch, "tree"))
        Path(scratch, "tree").rename(folder)
