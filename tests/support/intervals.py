"""Runs `stream-uir intervals`, and gives its result in a form that is short to compare."""

import shlex

from tests.support.command import stream_uir
from tests.support.data import PROJECT

SAMPLES = PROJECT / "tests" / "connectors" / "samples"


def run_intervals(path, flags="", content=None):
    if content is not None:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    return stream_uir("intervals", path, *shlex.split(flags))


def spans(ran, *keys):
    """Each interval's label and its times of day, and any other keys."""
    assert ran.status == 0, ran.err
    return sorted(
        (line["label"], line["start"][11:-1], line["end"][11:-1], *(line[key] for key in keys)) for line in ran.lines
    )
