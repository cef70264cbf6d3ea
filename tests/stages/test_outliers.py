"""A run's advice names the intervals that outweigh all others, with a command that takes each back."""

import shlex

import pytest

from tests.support.pipeline import Stream, interval

ORDINARY = [interval("AB"[n % 2], 7 * n, 7 * n + 1, 1 + n % 40) for n in range(200)]


def commands_after(events, **settings):
    stream = Stream(**settings)
    stream.send(*events)
    stream.settle()
    advice = stream.of("metrics")[-1]["advice"]
    return [shlex.split(text.partition("stream-uir ")[2]) for text in advice if "stream-uir retract" in text]


@pytest.mark.parametrize("settings", [{}, {"window": "1h", "hop": "20m"}, {"within": "10m"}])
def test_each_is_named_once(settings):
    wrong = [interval("the meter", 30, 31, 4294967295, "Ann's"), interval("A", 90, 91, 4294967294)]
    assert commands_after([*ORDINARY, *wrong], **settings) == [
        ["retract", "Ann's", "the meter", "2026-03-04T00:30:00Z"],
        ["retract", "home", "A", "2026-03-04T01:30:00Z"],
    ]


@pytest.mark.parametrize("utilities", [[], [1000], [9000, 3000, 1000, 300, 100]])
def test_a_long_tail_or_a_harmless_peak_is_not_named(utilities):
    assert commands_after([*ORDINARY, *(interval("C", n, n + 1, worth) for n, worth in enumerate(utilities))]) == []


@pytest.mark.parametrize("settings", [{}, {"window": "1h", "hop": "10m"}, {"within": "10m"}])
def test_a_label_that_is_always_worth_much_is_not_named_but_its_own_outlier_is(settings):
    washes = [interval("washer", 300 * n, 300 * n + 2, 855_420) for n in range(4)]
    assert commands_after([*ORDINARY, *washes], **settings) == []
    assert commands_after([*ORDINARY, *washes, interval("washer", 30, 31, 4294967295)], **settings) == [
        ["retract", "home", "washer", "2026-03-04T00:30:00Z"]
    ]
