"""Silences, episodes, units, counters, moments and outages, alike in a batch and in a stream."""

import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.stages.assembly.test_signals import door, power, spans  # noqa: F401 - a fixture
from tests.support.pipeline import MINUTE, Stream, batch_intervals, collected, interval, minute, reading, state
from uir_connectors.events import Traits, known_at
from uir_connectors.values.times import format_time

# ruff: noqa: F811

POLLED, CHANGES, EPISODE = Traits(polled=True), Traits(polled=False), Traits(polled=False, episode=True)


def having(traits, events):
    return [event._replace(traits=traits) for event in events]


def ends(found):
    return [(start, end) for _, start, end, _ in found]


STEADY = power(*((time, 95) for time in range(5)), (600, 3))
VARYING = power(*((time, 90 + time) for time in range(5)), (600, 3))


@pytest.mark.parametrize("events", [having(POLLED, STEADY), STEADY, VARYING], ids=["polled", "repeats", "regular"])
def test_a_polled_signal_ends_one_poll_after_its_last_sample(spans, events):
    assert ends(spans(events, above=80)) == [(0, 5)]


def test_a_source_of_changes_never_goes_stale_unless_told(spans):
    assert ends(spans(having(CHANGES, STEADY), above=80)) == [(0, 600)]
    assert ends(spans(having(CHANGES, STEADY), above=80, stale_after="10m")) == [(0, 14)]


def test_readings_that_may_be_changes_are_given_much_longer(spans):
    assert ends(spans([*VARYING[:5], reading("power", 50, 3)], above=80)) == [(0, 50)]


def test_a_few_missed_polls_or_a_bridged_silence_end_nothing(spans):
    events = having(POLLED, power((0, 9), (1, 9), (2, 9), (6, 9), (7, 9), (27, 9), (28, 0)))
    assert ends(spans(events, above=1)) == [(0, 8), (27, 28)]
    assert ends(spans(events, above=1, max_outage="20m")) == [(0, 28)]


def test_a_state_goes_stale_only_if_it_is_repeated_on_a_schedule(spans):
    assert ends(spans(door(*((time, "on") for time in range(5)), (600, "off")))) == [(0, 5)]
    assert ends(spans(door((0, "on"), (1, "on"), (7, "on"), (30, "on"), (600, "off")))) == [(0, 600)]
    blinking = door(*((time, "off" if time % 2 else "on") for time in range(9)), (600, "off"))
    assert ends(spans(blinking))[-1] == (8, 600)


def test_the_wall_clock_ends_a_polled_signal_and_a_delayed_sample_revives_it():
    stream = Stream(now=minute(0), above=80)
    stream.live(*having(POLLED, STEADY[:5]))
    stream.wait(4 * MINUTE)
    assert stream.intervals() == []
    stream.wait(2 * MINUTE)
    assert [row[2:4] for row in stream.intervals()] == [(minute(0), minute(5))]
    stream.send(*having(POLLED, power((5, 95), (6, 0))))
    assert [row[2:4] for row in stream.intervals()] == [(minute(0), minute(6))]


def test_a_polled_signal_that_lags_behind_its_entity_is_not_ended_at_each_sample():
    stream = Stream(above=80, max_window_intervals=5)
    stream.send(interval("x", 500, 500), *having(POLLED, power(*((time, 95) for time in range(50)), (50, 0))))
    assert [row[2:4] for row in stream.intervals() if row[1] == "power"] == [(minute(0), minute(50))]
    assert stream.of("dead-letter") == []


def test_an_episode_whose_end_was_lost_is_counted_and_not_mined(spans):
    events = [*having(EPISODE, door((0, "on"), (0, "on"), (60, "on"))), *door((70, "off"))]
    assert ends(spans(events)) == [(60, 70)]
    assert collected(events)[0].counts["ignored", "no_known_end"] == 1
    assert ends(spans(events, max_duration="30m")) == [(0, 30), (60, 70)]


def in_units(*samples):
    return [reading("power", time, value)._replace(traits=Traits(unit)) for time, value, unit in samples]


def test_readings_are_converted_to_the_first_unit(spans):
    events = in_units((0, 20, "\u00b0C"), (1, 86, "\u00b0F"), (2, 68, "\u00b0F"))
    assert spans(events, above=25) == [("power", 1, 2, 30 * 60)]


def test_a_unit_of_another_kind_starts_afresh_and_is_noticed(spans):
    events = in_units((0, 20, "W"), (1, 30, "%"), (2, 0, "%"))
    assert ends(spans(events, above=10)) == [(0, 1), (1, 2)]
    assert collected(events, above=10)[0].noticed["other_unit"] == {"power"}


@pytest.mark.parametrize(
    ("levels", "growth"),
    [
        ([700, 701, 0, 0, 701, 702], 2),
        ([700, 701, 0, 3, 4], 5),
        ([700, 701, 700.5, 701.5], 1.5),
        ([700, 701, "unavailable", 703], 3),
    ],
    ids=["glitch", "reset", "jitter", "gap"],
)
def test_a_counter_is_worth_its_growth(spans, levels, growth):
    events = power(*enumerate([*levels, levels[-1]]))
    assert sum(worth for *_, worth in spans(events, above=0, rate=True)) == pytest.approx(growth)


def test_a_counter_is_told_from_its_values():
    def noticed(values):
        return collected(power(*enumerate(values)), above=0)[0].noticed["counter"]

    assert noticed(range(100, 130)) == {"power"}
    assert noticed([5, 4, *range(100, 130)]) == set()


def test_an_infinite_reading_is_worth_the_last_finite_one(spans):
    infinite = sys.float_info.max
    assert spans(power((0, 5), (1, infinite), (2, -infinite)), above=1) == [("power", 0, 2, 600)]


def test_a_timestamp_is_one_moment_and_a_schedule_is_none(spans):
    pressed, tomorrow = format_time(minute(3)), format_time(minute(1440))
    events = door((3.01, pressed), (5, "unavailable"), (6, pressed), (9, tomorrow))
    assert spans(events, weight=2) == [("door", 3, 3, 2)]


def test_ever_new_states_are_set_aside_with_those_seen_so_far(spans):
    songs = door(*((time, "idle" if time % 2 else f"song {time}") for time in range(100)), (100, "off"))
    assert {label for label, *_ in spans(songs)} == {"door=idle"}
    assert len(spans(songs, include="door")) == 100


def test_many_states_that_recur_are_kept(spans):
    codes = door(*((time, f"E{time % 5 if time < 10 else time}") for time in range(60)), (60, "off"))
    assert len(spans(codes)) == 60


def test_an_outage_is_bridged_only_if_the_same_state_returns(spans):
    events = door((0, "on"), (1, "unavailable"), (3, "on"), (4, "off"), (5, "on"), (6, "unknown"), (7, "off"))
    assert ends(spans([*events, *door((7.5, "on"), (8, "off"))], max_outage="2m")) == [(0, 4), (5, 6), (7.5, 8)]
    assert ends(spans(events, max_outage="1m")) == [(0, 1), (3, 4), (5, 6)]


def test_an_inverted_signal_is_not_on_while_unavailable(spans):
    assert ends(spans(door((0, "off"), (1, "unavailable"), (2, "off"), (3, "on")), invert=True)) == [(0, 1), (2, 3)]


def test_utility_is_capped_after_its_weight(spans):
    events = [*door((0, "on"), (9, "off")), interval("tv", 0, 1, 80), interval("x", 0, 1, 5)]
    assert [worth for *_, worth in spans(events, weight=2, max_utility=100)] == [100, 100, 10]


def test_devices_that_are_given_one_name_stay_apart(spans):
    events = [state("a", 0, "on"), state("b", 1, "on"), state("a", 2, "off"), state("b", 4, "off")]
    assert ends(spans(events, labels={"a": {"rename": "c"}, "b": {"rename": "c"}})) == [(0, 2), (1, 4)]


def test_the_settings_win_over_a_threshold_that_the_source_suggests(spans):
    events = having(Traits(above=10, merge_gap=2 * MINUTE), power((0, 20), (1, 0), (2, 50), (3, 0), (9, 0)))
    assert ends(spans(events)) == [(0, 3)]
    assert ends(spans(events, above=30)) == [(2, 3)]


def signal(label, values, traits):
    """Mostly a sample a minute, so that it is often taken for polled, with silences."""

    def events(steps, own_traits):
        time, made = 0, []
        for gap, value in steps:
            time += gap
            value = f"song {time}" if value == "new" else format_time(minute(time)) if value == "now" else value
            make = state if isinstance(value, str) else reading
            made.append(make(label, time, value)._replace(traits=own_traits[time % len(own_traits)]))
        return made

    steps = st.lists(st.tuples(st.sampled_from([1, 1, 1, 1, 1, 2, 9]), st.sampled_from(values)), max_size=20)
    return st.builds(events, steps, st.sampled_from(traits))


@pytest.mark.slow
@settings(max_examples=120)
@given(
    st.tuples(
        signal("mode", ["on", "on", "off", "heat", "new", "new", "now", "unknown"], [[None], [POLLED], [EPISODE]]),
        signal("power", [0, 11, 11, 40, "unknown"], [[None], [POLLED], [Traits("W"), Traits("kW"), Traits("%")]]),
        signal("meter", [0, 10, 11, 12, 30, "unknown"], [[None], [POLLED]]),
    ),
    st.fixed_dictionaries(
        {
            "merge_gap": st.sampled_from([0, "2m"]),
            "max_outage": st.sampled_from([0, "5m"]),
            "max_duration": st.sampled_from(["12m", "30d"]),
            "stale_after": st.sampled_from([None, None, "3m"]),
        }
    ),
    st.randoms(use_true_random=True),
)
def test_a_stream_equals_a_batch_whatever_the_order_and_the_restarts(signals, shaping, random):
    given = {**shaping, "above": 10, "labels": {"meter": {"rate": True, "above": 0}}, "history": "30d"}
    events = [*(event for own in signals for event in own), interval("end", 290, 300)]
    delivered = events + random.sample(events, len(events) // 4)
    delivered.sort(key=lambda event: known_at(event) + random.randrange(10 * MINUTE))
    stream = Stream(**given, grace="10m", idle="1s", every="30d", alert_rules="none", min_support=1000)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("stream_uir.stages.assembly.named_states._STATES_ON_TRIAL", 3)
        for event in delivered:
            stream.send(event)
            if random.random() < 0.1:
                stream.restart()
        stream.settle()
        assert stream.intervals() == batch_intervals(events, **given)
