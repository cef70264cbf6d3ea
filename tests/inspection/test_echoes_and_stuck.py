"""Duplicates, groups and stuck intervals are told from intervals alone."""

import random

from stream_uir.inspection.echoes import Echo, find_echoes
from stream_uir.inspection.stuck import find_stuck
from stream_uir.model.columns import Columns
from tests.support.pipeline import DAY, HOUR, MINUTE
from uir_connectors.events import SECOND


def columns_of(*spans):
    return Columns.join(
        [Columns.from_rows([("h", label, start, end, (end - start) / SECOND) for label, start, end in spans])]
    )


def hourly(label, hours, delay=0, length=10 * MINUTE):
    return [(label, hour * HOUR + delay, hour * HOUR + delay + length) for hour in hours]


def echoes(*spans):
    return find_echoes(columns_of(*spans), set(), set())


def test_the_later_of_two_labels_that_coincide_is_the_echo():
    assert echoes(*hourly("b", range(9)), *hourly("a", range(9), SECOND // 20)) == [Echo("a", ("b",))]


def test_a_group_is_on_whenever_a_member_is():
    members = [*hourly("left", range(0, 20, 2)), *hourly("right", range(1, 20, 2))]
    assert echoes(*members, *hourly("all", range(20), SECOND // 20)) == [Echo("all", ("left", "right"))]


def test_a_prompt_reaction_is_no_echo():
    assert echoes(*hourly("motion", range(20), length=MINUTE), *hourly("light", range(20), SECOND // 20)) == []
    assert echoes(*hourly("a", range(20)), *hourly("b", range(12))) == []


def test_a_few_intervals_far_above_the_rest_are_stuck():
    ordinary = [*hourly("alarm", range(12)), *hourly("other", range(30))]
    found = find_stuck(columns_of(*ordinary, ("alarm", 0, 9 * DAY), ("alarm", HOUR, 7 * DAY), ("rare", 0, 20 * DAY)))
    assert [(each.label, each.cap) for each in found] == [("rare", 600), ("alarm", 600), ("alarm", 600)]


def test_a_long_tail_is_not_stuck():
    lengths = [round(random.Random(seed).lognormvariate(4, 2) * SECOND) for seed in range(300)]
    assert find_stuck(columns_of(*(("lamp", at * DAY, at * DAY + length) for at, length in enumerate(lengths)))) == []
