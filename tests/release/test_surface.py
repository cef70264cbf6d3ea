"""Whatever a release offered is still there: commands, flags, settings, names, fields, routes and metrics.

A failure here means that somebody's script, dashboard or program would break. Mend the product, never the list.
"""

import hashlib
from pathlib import Path

import pytest

from tests.release import surface

SURFACES = Path(__file__).parent / "surfaces"
# Each release adds a file and a line here. None is ever changed or removed.
DIGESTS = {"0.1.0.txt": "6951a9f0c0ef6328"}


def test_the_frozen_lists_are_unchanged():
    digests = {file.name: hashlib.sha256(file.read_text().encode()).hexdigest()[:16] for file in SURFACES.iterdir()}
    assert digests == DIGESTS


@pytest.mark.parametrize(
    "area",
    [
        "commands",
        "settings",
        "library",
        pytest.param("output", marks=pytest.mark.slow),
        pytest.param("service", marks=pytest.mark.slow),
    ],
)
def test_nothing_released_is_gone_or_changed(area):
    lines = [line for name in DIGESTS for line in (SURFACES / name).read_text().splitlines()]
    promised = {line for line in lines if line.startswith(f"{area}: ")}
    assert promised
    assert sorted(promised - surface.describe(area)) == []
