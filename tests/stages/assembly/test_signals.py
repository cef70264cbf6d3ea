"""States and readings become intervals, alike in a batch and in a stream."""

import pytest

from tests.support.pipeline import (
    MINUTE,
    T0,
    Stream,
    batch_intervals,
    collected,
    interval,
    minute,
    reading,
    state,
)


@pytest.fixture(params=["batch", "stream"])
def spans(request):
    def make(events, **settings):
        if request.param == "batch":
            rows = batch_intervals(events, **settings)
        else:
            stream = Stream(**settings)
            stream.send(*events)
            stream.settle()
            rows = stream.intervals()
        return [(label, (start - T0) / MINUTE, (end - T0) / MINUTE, utility) for _, label, start, end, utility in rows]

    return make


def door(*samples):
    return [state("door", time, value) for time, value in samples]


def power(*samples):
    return [(state if isinstance(value, str) else reading)("power", time, value) for time, value in samples]


def test_unavailable_closes_an_interval(spans):
    assert spans(door((0, "on"), (1, "unavailable"), (2, "on"), (4, "off"))) == [
        ("door", 0, 1, 60),
        ("door", 2, 4, 120),
    ]
    assert spans(power((0, 20), (1, "unknown"), (2, 30), (3, 0)), above=10) == [
        ("power", 0, 1, 1200),
        ("power", 2, 3, 1800),
    ]


def test_repeats_and_a_lone_off_are_counted_and_ignored(spans):
    events = door((0, "off"), (1, "ON"), (2, "on"), (3, "off"), (4, "off"), (5, "open"))
    assert spans(events) == [("door", 1, 3, 120)]
    collector, _ = collected(events)
    assert +collector.counts == {("ignored", "unmatched_off"): 2, ("ignored", "repeated_sample"): 1}
    assert collector.still_on == 1


def test_an_on_with_no_off_is_cut_at_max_duration(spans):
    assert spans([state("door", 0, "on"), interval("x", 30, 30)], max_duration="10m")[0] == ("door", 0, 10, 600)
    assert spans([state("door", 0, "on"), interval("x", 5, 5)], max_duration="10m") == [("x", 5, 5, 1)]


def test_silence_cuts_a_signal_only_after_max_duration_of_it():
    stream = Stream(max_duration="10m")
    stream.send(state("door", 0, "on"))
    stream.wait(9 * MINUTE)
    assert stream.intervals() == []
    stream.wait(MINUTE)
    assert stream.intervals() == [("home", "door", minute(0), minute(10), 600)]
    stream.send(state("door", 3, "off"))
    assert stream.intervals() == [("home", "door", minute(0), minute(3), 180)]


def test_an_off_read_before_its_on_within_grace(spans):
    assert spans(door((1, "off"), (0.5, "on"))) == [("door", 0.5, 1, 30)]


def test_a_sample_later_than_grace_is_counted_and_changes_nothing(caplog):
    stream = Stream()
    stream.send(*door((5, "on"), (9, "off"), (7, "off")))
    assert [row[2:4] for row in stream.intervals()] == [(minute(5), minute(9))]
    assert stream.pipeline.counts["late", "sample_dropped"] == 1
    assert "samples of 'door' are being dropped" in caplog.text


def test_an_alert_resolved_with_its_start_at_its_end(spans):
    assert spans(door((600, "on"), (620, "on"), (620, "off"))) == [("door", 600, 620, 1200)]


@pytest.mark.parametrize("grace", ["1m", "1h"])
def test_an_old_firing_does_not_reopen_a_resolved_alert(spans, grace):
    events = [*door((0, "on"), (0, "on"), (0, "on"), (20, "off"), (0, "on")), interval("x", 99, 99)]
    assert spans(events, grace=grace, max_duration="30m")[:-1] == [("door", 0, 20, 1200)]


def test_series_of_one_label_run_side_by_side(spans):
    events = [state("A", time, value, series=series) for time, value, series in ((0, "on", "1"), (1, "on", "2"))]
    events += [state("A", 2, "off", series="1"), state("A", 4, "off", series="2")]
    assert spans(events) == [("A", 0, 2, 120), ("A", 1, 4, 180)]


def test_other_states_are_intervals_of_their_own(spans):
    events = door((0, "heat"), (2, "idle"), (3, "heat"), (5, "off"))
    assert spans(events) == [("door=heat", 0, 2, 120), ("door=heat", 3, 5, 120), ("door=idle", 2, 3, 60)]
    assert spans(events, merge_gap="1m") == [("door=heat", 0, 5, 300), ("door=idle", 2, 3, 60)]


def test_readings_are_integrated(spans):
    assert spans(power((0, 10), (1, 20), (2, 30), (4, 10)), above=10) == [("power", 1, 4, 1200 + 3600)]
    assert spans(power((0, -2), (1, 3), (2, -9)), above=-5) == [("power", 0, 2, 180)]
    assert spans(power((0, 20), (1, 15), (2, 17), (3, 18)), below=18) == [("power", 1, 3, 180 + 60)]


def test_hysteresis_keeps_a_wavering_reading_on(spans):
    events = power((0, 9), (1, 11), (2, 9), (3, 11), (4, 5))
    assert len(spans(events, above=10)) == 2
    assert spans(events, above=10, hysteresis=2) == [("power", 1, 4, 31 * 60)]


def test_a_pause_is_bridged_up_to_merge_gap(spans):
    events = door((0, "on"), (1, "off"), (6, "on"), (7, "off"), (12.5, "on"), (13, "off"))
    assert spans(events, merge_gap="5m") == [("door", 0, 7, 420), ("door", 12.5, 13, 30)]
    assert spans(power((0, 20), (1, 5), (2, 30), (3, 0)), above=10, merge_gap="5m") == [("power", 0, 3, 3000)]
    assert spans(events, merge_gap="5m", min_duration="1m") == [("door", 0, 7, 420)]


def test_label_tables_apply_in_order(spans):
    labels = {"*": {"weight": 2}, "pow*": {"below": 5, "rename": "brown-out"}, "power": {"weight": 3}}
    events = [*power((0, 4), (1, 99)), interval("tv", 0, 1, 5), interval("tv[1]", 0, 1)]
    assert spans(events, above=10, labels=labels, exclude="tv[1]") == [("brown-out", 0, 1, 180), ("tv", 0, 1, 10)]
    assert spans(events, above=10, labels=labels, include="brown-*") == [("brown-out", 0, 1, 180)]


def test_readings_with_no_threshold_are_counted_and_named(caplog):
    stream = Stream()
    stream.send(*power((0, 1), (1, 2)))
    assert stream.pipeline.counts["ignored", "no_threshold"] == 2
    assert caplog.text.count("readings of 'power' are ignored") == 1


def test_absurd_readings_give_a_finite_utility(spans):
    assert spans(power((0, 1.7e308), (60, 0)), above=1, weight=1e50) == [("power", 0, 60, 1e200)]
