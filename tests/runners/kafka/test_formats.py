"""What the worker stores in its own topics. The samples stand for data already out there: never change one."""

import json
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stream_uir.errors import ServiceError
from stream_uir.model import state_codec
from stream_uir.model.updates import DELETION, EVERY_SCOPE, ScopeUpdate, deletion_of
from stream_uir.runners.kafka.state import batches, positions
from stream_uir.runners.kafka.state.batches import batch_events, batch_updates, decode_event_batch, decode_update_batch
from stream_uir.runners.kafka.state.changelog import FORMAT as CHANGELOG_FORMAT
from stream_uir.runners.kafka.state.changelog import PIECE_BYTES, Changelog, Position
from stream_uir.runners.kafka.state.positions import InputPosition, decode_positions
from stream_uir.runners.kafka.state.sources import decode_source_state
from uir_connectors.clients.kafka import MAX_VALUE_BYTES, Partition, partition_of
from uir_connectors.events import RETRACTED, SECOND, Interval, Reading, State, Traits

SAMPLES = Path(__file__).with_name("samples")
SEVEN = 1_772_607_600 * SECOND
TOPIC_ID = "3f2a9c0e5b7d4e1f8a6b2c4d9e0f1a2b"
EVENTS_2 = [
    Interval("home", "kettle", SEVEN, SEVEN + 180 * SECOND, 110.0),
    State("home", "door", SEVEN, "on"),
    Reading("home", "cpu", SEVEN, 91.5, "core-0", "eu", Traits(unit="%", polled=True)),
    Reading("home", "meter", SEVEN, 12.5, traits=Traits(unit="kWh", counter=True, above=0.1, merge_gap=60 * SECOND)),
    Interval("home", "lamp", SEVEN, SEVEN + SECOND, RETRACTED),
    deletion_of("guest", SEVEN),
]
UPDATES_2 = [
    ScopeUpdate(
        "fleet",
        [("home", "kettle", SEVEN, SEVEN + 180 * SECOND, 110.0), ("home", "lamp", SEVEN, SEVEN + SECOND, RETRACTED)],
        {"home": SEVEN + 3600 * SECOND},
        [("a-rule", 1, 0)],
        {"door": 0},
    ),
    ScopeUpdate(EVERY_SCOPE, [("guest", "", SEVEN, SEVEN, DELETION)], {}, [], {}),
]
POSITIONS_1 = {
    Partition("events", 0): InputPosition(TOPIC_ID, offset=1900, end=2000, lost=900),
    Partition("older", 3): InputPosition(None, offset=5, end=5, lost=0),
}
CHECKPOINT_2 = {"time": SEVEN, "series": ["küche"]}


def changelog(partitions=4):
    return Changelog(Partition("state", 0), partitions)


def sample_changelog(version=1):
    return {
        key.encode(): value.encode()
        for key, value in json.loads((SAMPLES / f"changelog-{version}.json").read_text()).items()
    }


def test_the_sample_of_events_is_read():
    events = decode_event_batch((SAMPLES / "events-pack-1.json").read_bytes())
    assert list(map(type, events)) == [Interval, State, Reading]
    assert events == [
        Interval("home", "kettle", SEVEN, SEVEN + 180 * SECOND, 110.0),
        State("home", "door", SEVEN, "on"),
        Reading("home", "cpu", SEVEN, 91.5, "core-0", "eu"),
    ]


def test_the_sample_of_updates_is_read():
    rows = [("home", "kettle", SEVEN, SEVEN + 180 * SECOND, 110.0)]
    update = ScopeUpdate("fleet", rows, {"home": SEVEN + 3600 * SECOND}, [("a-rule", 1, 0)], {"door": 0})
    assert decode_update_batch((SAMPLES / "updates-pack-1.json").read_bytes()) == [update]


def test_the_sample_of_a_changelog_is_read():
    position, records = changelog().load(sample_changelog())
    assert position == Position(offset=17, applied=1200)
    assert dict(records) == {"large": b"first piece, second piece", "small:with a colon": b"whole"}


def test_the_sample_of_events_in_format_2_is_read():
    events = decode_event_batch((SAMPLES / "events-pack-2.json").read_bytes())
    assert list(map(type, events)) == [Interval, State, Reading, Reading, Interval, Interval]
    assert events == EVENTS_2


def test_the_sample_of_updates_in_format_2_is_read():
    assert decode_update_batch((SAMPLES / "updates-pack-2.json").read_bytes()) == UPDATES_2


def test_the_sample_of_a_changelog_in_format_2_is_read():
    position, records = changelog().load(sample_changelog(2))
    assert position == Position(offset=17, applied=1200, queue_id=TOPIC_ID)
    assert dict(records) == {"large": b"first piece, second piece", "small:with a colon": b"whole"}


def test_the_sample_of_a_readers_positions_is_read():
    assert decode_positions("reader-state", [(SAMPLES / "positions-1.json").read_bytes()]) == POSITIONS_1


def test_the_sample_of_a_sources_checkpoint_is_read():
    assert decode_source_state((SAMPLES / "source-state-2.bin").read_bytes()) == CHECKPOINT_2


@pytest.mark.parametrize(
    ("name", "version"),
    [
        ("events-pack", batches.FORMAT),
        ("updates-pack", batches.FORMAT),
        ("changelog", CHANGELOG_FORMAT),
        ("positions", positions.FORMAT),
        ("source-state", state_codec.FORMAT),
    ],
)
def test_todays_version_of_each_format_has_a_sample(name, version):
    assert list(SAMPLES.glob(f"{name}-{version}.*"))


def test_names_stay_in_their_partitions():
    assert [partition_of(name, 1000) for name in ("fleet", "home-1", "küche")] == [32, 579, 874]


@pytest.mark.parametrize(
    "read",
    [decode_event_batch, decode_update_batch, lambda value: changelog().load({b"position": value, b"other": b""})],
)
def test_a_newer_format_is_refused(read):
    with pytest.raises(ServiceError, match=r"format 99, from a newer stream-uir.*Upgrade"):
        read(b'{"format": 99}')


@pytest.mark.parametrize("missing", [b"position", b"0:large"])
def test_a_changelog_with_a_hole_is_refused(missing):
    with pytest.raises(ServiceError, match="partition 0 of state is damaged"):
        changelog().load({key: value for key, value in sample_changelog().items() if key != missing})


def test_state_from_before_partitions_were_added_is_refused():
    with pytest.raises(ServiceError, match="written with 4 partitions and now has 8"):
        changelog(partitions=8).load(sample_changelog())


@given(st.lists(st.tuples(st.sampled_from("ab"), st.sampled_from([None, 0, 1, 1.0001, 2, 3.5]), st.booleans())))
def test_a_changelog_holds_the_last_value_and_no_stale_piece(steps):
    log, topic, expected = changelog(), {}, {}
    for step, (key, size, restart) in enumerate(steps):
        expected[key] = None if size is None else bytes([step % 256]) * int(size * PIECE_BYTES)
        for record in log.records([(key, expected[key])], Position(step, 0)):
            assert len(record.value or b"") <= MAX_VALUE_BYTES
            topic[record.key] = record.value
        position, records = (log := changelog() if restart else log).load(
            {k: v for k, v in topic.items() if v is not None}
        )
        assert position.offset == step
        assert dict(records) == {key: value for key, value in expected.items() if value is not None}


def test_batches_fit_in_records_and_keep_each_entitys_order():
    events = [Interval(f"home-{number % 7}", "é" * 2000, number, number) for number in range(5000)]
    found = {}
    for record in batch_events(events, "queue", 3):
        assert len(record.value) <= MAX_VALUE_BYTES
        for event in decode_event_batch(record.value):
            assert partition_of(event.entity, 3) == record.partition
            found.setdefault(event.entity, []).append(event)
    assert found == {f"home-{number}": events[number::7] for number in range(7)}


def test_a_large_update_is_split_with_its_intervals_before_its_closings():
    names = [f"{number}{'é' * 1000}" for number in range(2500)]
    update = ScopeUpdate(
        "fleet",
        [(name, name, 0, 1, 1.0) for name in names],
        dict.fromkeys(names, 5),
        [(name, 1, 0) for name in names],
        dict.fromkeys(names, 0),
    )
    records = list(batch_updates([update], "queue", 4))
    assert max(len(record.value) for record in records) <= MAX_VALUE_BYTES
    joined = ScopeUpdate("fleet", [], {}, [], {})
    for piece in (piece for record in records for piece in decode_update_batch(record.value)):
        assert not (piece.intervals and joined.closed)
        joined.intervals.extend(piece.intervals)
        joined.closed.update(piece.closed)
        joined.outcomes.extend(piece.outcomes)
        joined.signals.update(piece.signals)
    assert joined == update
