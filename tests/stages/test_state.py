"""What the stages store: it survives a restart, stays bounded, and is refused when it cannot be followed."""

import pytest

from stream_uir import simulators
from stream_uir.errors import ServiceError
from stream_uir.model.counts import KNOWN_COUNTS
from stream_uir.settings import SettingsError
from tests.support.pipeline import DAY, HOUR, T0, Stream, batch_rules, interval, minute, reading, state

ROUTINE = [
    interval(label, hour * 60 + offset, hour * 60 + offset + 1)
    for hour in range(6)
    for offset, label in ((0, "A"), (5, "B"))
]


def settled(events=ROUTINE, **settings):
    stream = Stream(**{"min_utility": 1, **settings})
    stream.send(*events)
    stream.settle()
    return stream


def test_a_signal_that_is_on_survives_a_restart():
    stream = Stream()
    stream.send(state("door", 0, "on"))
    stream.restart()
    stream.send(state("door", 3, "off"))
    assert stream.intervals() == [("home", "door", minute(0), minute(3), 180)]


def test_rules_are_new_then_updated_then_retired_with_a_tombstone():
    stream = settled()
    stream.send(interval("A", 600, 601))
    stream.settle()
    stream.send(*(interval("A", 60 * hour, 60 * hour + 1) for hour in range(11, 16)))
    stream.settle()
    records = [message.value for message in stream.messages if message.topic == "rules"]
    changes = [record and record["change"] for record in records]
    assert (changes[0], set(changes[1:-2]), changes[-2:]) == ("new", {"updated"}, ["retired", None])


def test_a_restart_announces_nothing_as_new():
    stream = settled()
    announced, version = len(stream.of("rules")), stream.of("metrics")[-1]["version"]
    stream.restart()
    stream.settle()
    assert len(stream.of("rules")) == announced
    assert stream.of("metrics")[-1]["version"] == version + 1


def test_a_search_cut_short_retires_nothing_below_its_utility():
    events = [interval(label, 2 * rank, 2 * rank + 1, 2**rank) for rank, label in enumerate("ABCD")]
    stream = settled(events)
    everything = stream.rules()
    stream.restart(max_rules=4)
    stream.settle()
    assert stream.of("metrics")[-1]["complete"] is False
    assert stream.rules() == everything


@pytest.mark.parametrize(
    "change", [{"min_utility": 99}, {"window": "1d"}, {"window": "10m"}, {"window": None, "session_gap": "2h"}]
)
@pytest.mark.parametrize("closed_first", [True, False])
def test_new_thresholds_and_windows_apply_to_what_is_stored(change, closed_first):
    stream = Stream(min_utility=1)
    stream.send(*ROUTINE)
    if closed_first:
        stream.settle()
    stream.restart(**change)
    stream.settle()
    assert stream.rules() == batch_rules(ROUTINE, **{"min_utility": 1, "window": "1h", **change})


def test_a_change_that_touches_no_stored_label_is_followed():
    stream = settled([*ROUTINE, reading("power", 1, 50)])
    stream.restart(above=10, merge_gap="5m", history="9d", labels={"C": {"weight": 2}})
    assert len(stream.intervals()) == len(ROUTINE)
    empty = settled([])
    empty.restart(scope="entity")
    assert empty.pipeline.scopes.intervals == 0


def test_a_run_on_the_first_sliver_of_a_backlog_is_dropped():
    pipeline = Stream(min_utility=1).pipeline
    pipeline.apply(ROUTINE[:4], T0)
    pipeline.apply(ROUTINE[4:], T0)
    [job] = pipeline.due(T0, caught_up=False)
    pipeline.apply([interval("A", 400 + number / 100, 500) for number in range(2000)], T0)
    pipeline.publish(job, job.run(), T0)
    assert pipeline.drain() == []
    assert [job.snapshot.size for job in pipeline.due(T0, caught_up=False)] == [2012]


def test_changes_that_the_state_cannot_follow_are_refused_with_the_way_out():
    with pytest.raises(SettingsError, match=r"--scope fleet.*--state-dir"):
        settled().restart(scope="entity")
    with pytest.raises(SettingsError, match=r"'A' were made with another weight.*--keep-old-intervals"):
        settled().restart(weight=2)
    stream = settled()
    stream.restart(weight=2, keep_old_intervals=True)
    stream.settle()
    stream.restart(keep_old_intervals=False)
    assert len(stream.intervals()) == len(ROUTINE)


@pytest.mark.parametrize(
    ("spoil", "complaint"),
    [
        (lambda value: b"\x63" + value[1:], "newer stream-uir"),
        (lambda value: value[:-2], "damaged"),
        (lambda _: b"", "damaged"),
    ],
)
def test_every_spoiled_record_is_refused(spoil, complaint):
    stream = settled()
    for key, value in list(stream.store.items()):
        stream.store[key] = spoil(value)
        with pytest.raises(ServiceError, match=complaint):
            stream.restart()
        stream.store[key] = value


@pytest.mark.parametrize("scope", ["fleet", "entity"])
def test_entities_seen_once_are_gone_after_history(scope):
    stream = Stream(now=T0, scope=scope, history="1d", min_utility=1)
    for number in range(100):
        visitor = f"visitor-{number}"
        stream.live(interval("A", number, number, entity=visitor), state("B", number + 0.5, "on", entity=visitor))
    stream.restart()
    assert stream.pipeline.assembler.entities == 100
    stream.live(*(interval("A", 60 * hour, 60 * hour) for hour in range(2, 60)))
    assert stream.pipeline.assembler.entities == 1
    assert not [key for key, value in stream.store.items() if "visitor" in key or b"visitor" in value]


def test_state_stays_flat_over_ten_times_history_with_entities_that_come_and_go():
    stream = Stream(now=T0, history="2d", every="6h", scope="group")
    sizes = []
    for day in range(20):
        events = simulators.homes(seed=day, entities=6, days=1, start=T0 + day * DAY).events
        for hour in range(24):
            stream.wait_until(T0 + day * DAY + (hour + 1) * HOUR)
            within = [event for event in events if stream.now - HOUR <= event.end < stream.now]
            stream.send(*(event._replace(entity=f"{event.entity}/{day}") for event in within))
        sizes.append(sum(len(key) + len(value) for key, value in stream.store.items()))
    assert stream.pipeline.assembler.entities <= 18
    assert max(sizes[12:]) < 1.4 * max(sizes[3:8])


def test_a_window_past_a_megabyte_is_stored_in_small_records():
    events = [interval(f"L{number % 5}", number / 1000, number / 1000) for number in range(50_000)]
    stream = Stream(repeats="strongest")
    stream.send(*events)
    stream.restart()
    assert len(stream.intervals()) == 50_000
    assert sum(map(len, stream.store.values())) > 10**6 > 2 * max(map(len, stream.store.values()))


@pytest.mark.parametrize(
    ("limit", "reason", "event"),
    [
        ("max_entities", "too_many_entities", lambda number: interval("A", 0, 1, entity=str(number))),
        ("max_labels", "too_many_labels", lambda number: interval(str(number), 0, 1)),
        ("max_labels", "too_many_labels", lambda number: state(str(number), 0, "on")),
        ("max_window_intervals", "too_many_intervals", lambda number: interval("A", number, number)),
        ("max_scope_intervals", "too_many_intervals", lambda number: interval("A", 60 * number, 60 * number)),
    ],
)
def test_past_a_limit_events_are_dead_lettered_and_counted(limit, reason, event):
    stream = Stream(**{limit: 3})
    stream.send(*map(event, range(5)))
    letters = stream.of("dead-letter")
    assert [letter["reason"] for letter in letters] == [reason] * 2
    assert limit.replace("_", "-") in letters[0]["detail"]
    assert stream.pipeline.counts["dead_letter", reason] == 2
    assert set(stream.pipeline.counts) <= set(KNOWN_COUNTS)


def test_at_the_limit_a_dormant_entity_makes_room():
    stream = settled([interval("A", 0, 1, entity=name) for name in "xyz"], max_entities=3)
    stream.send(interval("A", 0, 1, entity="newcomer"))
    assert (len(stream.intervals()), stream.pipeline.assembler.entities, stream.of("dead-letter")) == (4, 3, [])
