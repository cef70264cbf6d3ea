"""Small inputs that were once misread, and the intervals that a command prints for them."""

from tests.support.command import stream_uir
from tests.support.data import PROJECT

SAMPLES = PROJECT / "tests" / "stages" / "assembly" / "samples"


def clock_spans(*words):
    """Each interval's label, times of day and utility."""
    ran = stream_uir("intervals", *words)
    assert ran.status == 0, ran.err
    return [(row["label"], row["start"][11:19], row["end"][11:19], round(row["utility"], 6)) for row in ran.lines]


def rule_labels(*words):
    ran = stream_uir("mine", *words, "--output-format", "jsonl")
    assert ran.status == 0, ran.err
    return [(*rule["antecedent"], *rule["consequent"]) for rule in ran.lines]
