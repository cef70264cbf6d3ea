"""The kernels, cross-compiled for aarch64 and run under emulation, give what they give here."""

import json
import shutil
import subprocess
import sys

import pytest

from stream_uir import simulators
from tests.support.data import PROJECT
from tools import arm64
from uir_connectors.encoding import encode_event

pytestmark = pytest.mark.slow
LIBRARY = """
import json, random, uirminer
draw = random.Random(0)
starts = [(number, label, draw.randrange(12)) for number in range(150) for label in "ABCDEFG" * {copies}]
rows = [(*row, row[2] + draw.randrange(4), draw.randrange(9) + {fraction}) for row in starts if draw.random() < 0.8]
result = uirminer.mine(rows, min_utility="0.1%", min_confidence=0.1, threads=2, max_gap={max_gap})
print(json.dumps([result._problem.pairs is not None, *(rule.to_dict() for rule in result.rules)]))
"""


@pytest.fixture(scope="module", autouse=True)
def emulated():
    if missing := [program for program in arm64.PROGRAMS if not shutil.which(program)]:
        pytest.skip(f"needs {' and '.join(missing)}")
    assert arm64.prepare().triple.startswith("aarch64")


@pytest.fixture(scope="module")
def homes(tmp_path_factory):
    file = tmp_path_factory.mktemp("arm64") / "homes.jsonl"
    file.write_bytes(b"\n".join(map(encode_event, simulators.homes(entities=6, days=6).events)))
    return file


def here(arguments):
    return subprocess.check_output([sys.executable, *map(str, arguments)], cwd=PROJECT, text=True)


def parsed(output):
    """The two processors' logarithms may differ in the last digit."""
    return json.loads(output, parse_float=lambda text: f"{float(text):.9g}")


def test_every_part_loads():
    assert arm64.run(["-c", "import platform, uirminer; uirminer.warm_up(); print(platform.machine())"]) == "aarch64\n"


@pytest.mark.parametrize(
    ("copies", "fraction", "max_gap"), [(1, 0, None), (1, 0.1, 3), (2, 0.1, None)], ids=["bitsets", "rounded", "lists"]
)
def test_the_library_finds_the_same_rules(copies, fraction, max_gap):
    arguments = ["-c", LIBRARY.format(copies=copies, fraction=fraction, max_gap=max_gap)]
    uses_bitsets, *rules = expected = json.loads(here(arguments))
    assert uses_bitsets == (copies == 1)
    assert len(rules) > 10
    assert json.loads(arm64.run(arguments)) == expected


@pytest.mark.parametrize("kind", ["--window", "--within"])
def test_mine_and_backtest_say_the_same(homes, kind):
    mine = ["-m", "stream_uir", "mine", homes, kind, "1h", "--output-format", "jsonl"]
    rules = list(map(parsed, here(mine).splitlines()))
    assert rules
    assert list(map(parsed, arm64.run(mine).splitlines())) == rules
    backtest = ["-m", "stream_uir", "backtest", homes, kind, "1h", "--every", "2d", "--output-format", "json"]
    scores = parsed(here(backtest))
    assert scores["predicted"] > 0
    assert parsed(arm64.run(backtest)) == scores
