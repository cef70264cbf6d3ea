"""What window alerts state, once earlier ones have had their outcomes."""

import random
from statistics import fmean

import pytest

from tests.support.alerts import Watched, published
from tests.support.pipeline import interval, minute

A_THEN_B = published("A", "B", "before")


def play(stream, hours, entity, *, follows, restart=False):
    for hour in hours:
        stream.live(interval("A", 60 * hour, 60 * hour + 1, entity=entity(hour)))
        if restart:
            stream.restart()
            stream.pipeline.rules.follow(f"fleet/{A_THEN_B['rule']['id']}", A_THEN_B)
        if follows(hour):
            stream.live(interval("B", 60 * hour + 5, 60 * hour + 6, entity=entity(hour)))
    stream.wait_until(minute(60 * hours[-1] + 120))
    return [alert for alert in stream.of("alerts") if alert["status"] == "predicted"]


def test_a_rule_from_one_storm_soon_states_little_and_still_alerts():
    alerts = play(Watched(A_THEN_B), range(17), lambda hour: f"n{hour % 5}", follows=lambda _: False)
    stated = [alert["probability"] for alert in alerts]
    assert len(stated) == 17
    assert stated[0] == 0.8
    assert stated[5] < 0.4
    assert stated[-1] < 0.15
    assert alerts[-1]["text"].endswith(f"({stated[-1]:.0%})")


@pytest.mark.slow
def test_each_entity_comes_to_hear_its_own_rate():
    follows = [hour % 2 == 0 or random.Random(hour).random() < 0.5 for hour in range(300)]
    alerts = play(Watched(A_THEN_B), range(300), lambda hour: "xy"[hour % 2], follows=follows.__getitem__)
    for first in (200, 201):
        stated = fmean(alert["probability"] for alert in alerts[first::2])
        assert stated == pytest.approx(fmean(follows[first::2]), abs=0.1)


def test_restarts_change_nothing_that_is_stated():
    def stated(restart):
        alerts = play(Watched(A_THEN_B), range(12), lambda _: "x", follows=lambda hour: hour % 3 == 0, restart=restart)
        return [alert["probability"] for alert in alerts]

    assert stated(restart=True) == stated(restart=False)
    assert len(set(stated(restart=False))) > 6
