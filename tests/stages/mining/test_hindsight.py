"""The compiled player of past sequences, against the matcher that raises alerts."""

import random

import numpy as np
import pytest

from stream_uir.alerts.correction import Correction
from stream_uir.alerts.prediction import RUNNING, ObservedInterval
from stream_uir.alerts.window.matcher import WindowMatcher
from stream_uir.alerts.window.rules import LiveRule, RuleIndex, WindowRules
from stream_uir.model.columns import Columns
from stream_uir.model.grid import Grid
from stream_uir.model.open_windows import open_windows
from stream_uir.model.sequences import cut_sequences
from stream_uir.settings import Settings
from stream_uir.stages.mining.hindsight import Hindsight
from tests.support.alerts import published
from tests.support.pipeline import MINUTE, T0
from uir_connectors.events import SECOND
from uirminer.relations import RELATION_NAMES, relation


def sightings(rows, signals, resolution):
    """When each interval would have been seen, in which turn, how, and which earlier stage that replaces."""
    any_signal = any(row[0] in signals for row in rows)
    for label, start, end, utility in rows:
        merge_gap = signals.get(label)
        if merge_gap is not None:
            yield start, 1 if start < end else -1, label, start, RUNNING, None, None
        if merge_gap:
            yield end, 0, label, start, end, None, RUNNING
            yield end + merge_gap, 0, label, start, end, utility, end
        else:
            yield end, 0, label, start, end, utility, None if merge_gap is None else RUNNING
            if any_signal:
                yield end + (resolution or 1), 2, label, start, end, utility, None


def plain_counts(settings, sequences, signals, rivals, numbers):
    counts = {rule.id: [0, 0] for rule in rivals}
    index = RuleIndex(rivals)
    for number in numbers.tolist():
        rows = [row for row in sequences.database.sequence(number) if settings.session_gap or row[0] in index.labels]
        windows = open_windows(Grid.of(settings), settings.session_gap)
        matcher = WindowMatcher(settings, windows, WindowRules(), "", Correction().of("", ""))
        steps = sorted(sightings(rows, signals, settings.resolution), key=lambda step: step[:2])
        for now, _, label, start, end, utility, replaces in steps:
            window = windows.place(start, min(end, now))
            if settings.session_gap:
                matcher.stretch(window)
            if label in index.labels:
                if replaces is not None:
                    matcher.withdraw(label, start, replaces)
                matcher.observe(ObservedInterval.of(label, start, end, utility, settings.resolution), now, index)
        for prediction, status, *_ in matcher.changes:
            if status == "predicted" and prediction.window_start == sequences.window_start[number]:
                counts[prediction.published["id"]][0] += 1
                counts[prediction.published["id"]][1] += prediction.status == "confirmed"
    return {rule_id: tuple(own) for rule_id, own in counts.items()}


def rule_of(example, cut, chance, resolution):
    spans = sorted((start - start % resolution, end - end % resolution, label) for label, start, end, _ in example)
    labels = [label for *_, label in spans]
    if len(set(labels)) < len(labels) or spans[cut][0] == spans[cut - 1][0]:
        return None
    names = [RELATION_NAMES[relation(*a[:2], *b[:2])] for place, b in enumerate(spans) for a in spans[:place]]
    delay, utility = chance.choice([0, 60, 600]), chance.randint(1, 9)
    return LiveRule(published(labels[:cut], labels[cut:], " ".join(names), delay=delay, utility=utility)["rule"], 0.0)


def rivals_in(sequences, chance, resolution):
    groups = {}
    for _ in range(60):
        rows = sequences.database.sequence(chance.randrange(len(sequences.database)))
        example = chance.sample(rows, min(len(rows), chance.randint(2, 4)))
        if len(example) > 1 and (rule := rule_of(example, chance.randrange(1, len(example)), chance, resolution or 1)):
            groups.setdefault(rule.predicts, {})[rule.id] = rule
    return [list(group.values()) for group in groups.values()]


def counts_by_both(settings, rows, signals, groups_of):
    sequences = cut_sequences(Columns.from_rows(rows), settings)
    numbers = np.arange(len(sequences.database))[1::2] if len(sequences.database) > 20 else sequences.database.numbers
    hindsight = Hindsight(settings, sequences, signals, numbers)
    totals = np.zeros(2, int)
    for rivals in groups_of(sequences):
        counts = hindsight.play(rivals, numbers)
        assert counts == plain_counts(settings, sequences, signals, rivals, numbers)
        totals += np.sum(list(counts.values()), axis=0)
    return totals


@pytest.mark.parametrize("shape", [{"window": "1h"}, {"window": "1h", "hop": "20m"}, {"session_gap": "7m"}])
@pytest.mark.parametrize("limits", [{}, {"max_gap": "10m"}, {"resolution": "5m"}])
def test_the_counts_are_those_of_the_live_matcher(shape, limits):
    settings = Settings(**shape, **limits)
    totals = np.zeros(2, int)
    for seed in range(12):
        chance = random.Random(seed)
        rows = []
        for _ in range(50):
            start = T0 + 2 * MINUTE * chance.randrange(75)
            length = 2 * MINUTE * chance.choice([0, 1, 1, 2, 3, 6, 20])
            rows.append((chance.choice("xy"), chance.choice("ABCDE"), start, start + length, 1.0))
        signals = {label: chance.choice([0, 0, 2 * MINUTE]) for label in "ABCDE" if chance.random() < seed % 3 / 2}
        totals += counts_by_both(
            settings, rows, signals, lambda sequences, chance=chance: rivals_in(sequences, chance, settings.resolution)
        )
    made, hits = totals
    assert made > hits > 50


def burst(label, first, count):
    return [("x", label, T0 + second * SECOND, T0 + second * SECOND, 1.0) for second in range(first, first + count)]


@pytest.mark.parametrize(("place", "counts"), [(15, (1, 1)), (16, (0, 0)), (51, (0, 0)), (52, (1, 1))])
def test_both_keep_the_same_intervals_of_a_burst(place, counts):
    """Only one A of the hundred lasts for part of a second, so that B can overlap it. B is seen after them all."""
    rows = burst("A", 0, 100)
    start = rows[place][2]
    rows[place] = ("x", "A", start, start + SECOND // 2, 1.0)
    rows += [("x", "B", start + 1, T0 + 200 * SECOND, 1.0), *burst("C", 300, 1)]
    rule = LiveRule(published("AB", "C", "overlaps before before")["rule"], 0.0)
    assert tuple(counts_by_both(Settings(window="1h"), rows, {}, lambda _: [[rule]])) == counts


@pytest.mark.parametrize(("size", "counts"), [(20, (1, 1)), (40, (0, 0))])
def test_both_give_up_on_the_same_search(size, counts):
    """The one occurrence has the first A, which is tried last, after every later A with every B and C."""
    rows = [("x", "A", T0, T0 + 500 * SECOND, 1.0)]
    rows += [("x", "A", T0 + second * SECOND, T0 + (500 + second) * SECOND, 1.0) for second in range(1, size)]
    rows += [*burst("B", 100, size), *burst("C", 200, size)]
    rows += [("x", "D", T0 + 500 * SECOND, T0 + 600 * SECOND, 1.0), *burst("E", 900, 1)]
    relations = "contains contains before meets before before before before before before"
    rule = LiveRule(published("ABCD", "E", relations)["rule"], 0.0)
    assert tuple(counts_by_both(Settings(window="1h"), rows, {}, lambda _: [[rule]])) == counts
