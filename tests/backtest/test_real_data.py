"""On recorded homes and networks, timed alerts foresee more than a count of pairs does, and keep their word."""

import pytest

from benchmarks.backtest import as_signals
from tests.support.command import stream_uir
from tests.support.data import shared

pytestmark = pytest.mark.slow

# The hits beyond chance of the baseline that docs/performance.md describes.
BASELINE = {"ordonez-a": 91, "ordonez-b": 376, "telecom-wireless": 3138, "telecom-microwave": 3892, "busy-home": 7625}


@pytest.mark.parametrize("name", BASELINE)
def test_alerts_beat_the_baseline_and_come_true_as_stated(name, tmp_path):
    (tmp_path / "signals.jsonl").write_bytes(as_signals(shared(f"alerts/{name}.csv.gz")))
    flags = "--within", "1h", "--every", "1d", "--output-format", "json"
    [score] = stream_uir("backtest", tmp_path / "signals.jsonl", *flags).lines
    assert score["beyond_chance"] >= BASELINE[name]
    assert score["precision"] >= 0.6
    assert score["precision"] == pytest.approx(
        score["stated_confidence"], abs=0.04 if score["predicted"] >= 500 else 0.08
    )
    for tenth in score["tenths"]:
        if tenth["predicted"] >= 200:
            assert tenth["precision"] == pytest.approx(tenth["stated_confidence"], abs=0.1)
