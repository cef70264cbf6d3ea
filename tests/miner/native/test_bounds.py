"""The mode in which kernels check their bounds. It needs a process of its own, which a failed check ends."""

import os
import signal
import subprocess
import sys

import pytest

from tests.support.data import PROJECT

pytestmark = pytest.mark.slow
PRELUDE = """
import numpy as np, uirminer
from uirminer.kernels import identity, sorting
from uirminer.kernels.records import Found, Intervals
from uirminer.rules import lines
zeros = lambda count: np.zeros(count, np.int64)
"""


def checked(*arguments):
    environment = os.environ | {"UIRMINER_CHECK_BOUNDS": "1"}
    return subprocess.run([sys.executable, *arguments], cwd=PROJECT, env=environment, capture_output=True, text=True)


@pytest.fixture(scope="module", autouse=True)
def compiled():
    ran = checked("-c", "import uirminer; uirminer.warm_up()")
    assert ran.returncode == 0, ran.stderr


@pytest.mark.parametrize(
    ("code", "report"),
    [
        (
            "identity.hash_rules(np.zeros(3, Found.dtype), 3, zeros(1), zeros(2))",
            "identity.hash_rules: index 2, but there is room for 2",
        ),
        (
            "identity.hash_rules(np.array([(0, -1, 0, 0, 0)], Found.dtype), 1, zeros(5), zeros(1))",
            "identity.hash_rules: index -1, but there is room for 5",
        ),
        (
            "sorting.sort_sequences(Intervals(sequence_count=1, offsets=zeros(1)), zeros(1), zeros(1))",
            "sorting.sort_sequences: index 1, but there is room for 1",
        ),
        (
            "sorting.sort_sequences(Intervals(sequence_count=1), zeros(1), zeros(1))",
            "sorting.sort_sequences: index 0, but there is room for 0",
        ),
        (
            "lines.BYTES_PER_COPY = 0\n"
            "uirminer.mine([(1, 'A', 0, 1, 1), (1, 'B', 2, 3, 1)], min_utility=0).to_dataframe()",
            "copy_bytes: index",
        ),
    ],
    ids=["write past the end", "read before the start", "a record's array", "an unset array", "a vector instruction"],
)
def test_an_index_outside_its_array_ends_the_process_and_is_named(code, report):
    ran = checked("-c", "import resource; resource.setrlimit(resource.RLIMIT_CORE, (0, 0))" + PRELUDE + code)
    assert ran.returncode == -signal.SIGABRT, ran.stderr
    assert report in ran.stderr


def test_the_property_tests_pass_with_bounds_checked():
    """Hypothesis marks every test that it drives. Without `--capture=sys`, pytest would swallow a kernel's report."""
    folders = ["tests/miner", "tests/alerts", "tests/stages/mining", "tests/cli/test_rule_lines.py"]
    ran = checked("-m", "pytest", "-q", "-x", "--capture=sys", "-p", "no:cacheprovider", "-m", "hypothesis", *folders)
    assert ran.returncode == 0, ran.stdout[-3000:] + ran.stderr[:3000]
