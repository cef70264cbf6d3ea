"""Many records taken at once give what they give one by one."""

import pytest

from stream_uir import simulators
from stream_uir.settings import Settings
from stream_uir.stages.intake import Intake
from uir_connectors.encoding import encode_event
from uir_connectors.sources.decoder import Decoder

EVENTS = simulators.homes(entities=4, days=5).events
NOW = EVENTS[-1].end
LINES = list(map(encode_event, EVENTS))


def taken(batches, **settings):
    intake, events, first = Intake(Settings(**settings)), [], 0
    for batch in batches:
        events += intake.take(batch, lambda place, first=first: {"offset": first + place}, NOW)
        first += len(batch)
    return events, intake.drain(), +intake.counts


@pytest.mark.parametrize("payloads", [LINES, [b"\n".join(LINES)], [b"\n".join(LINES) + b"\n"]])
def test_uniform_events_are_read_without_the_decoder(payloads, monkeypatch):
    monkeypatch.delattr(Decoder, "decode")
    assert taken([payloads]) == (EVENTS, [], {("record", ""): len(payloads), ("in", "interval"): len(EVENTS)})


@pytest.mark.parametrize(
    "odd",
    [
        [None],
        [b""],
        [b"{"],
        [LINES[0][:30], LINES[0][30:]],
        [LINES[0] + b"\n"],
        [encode_event(EVENTS[0]._replace(end=2 * NOW))],
        [encode_event(EVENTS[0]._replace(end=EVENTS[0].start - 1))],
        [encode_event(EVENTS[0]._replace(label="x" * 5000))],
        [b'{"entity":"a","label":"b","time":5,"state":"on"}'],
    ],
)
def test_an_odd_record_among_many_fares_as_it_would_alone(odd):
    payloads = LINES[:700] + odd + LINES[700:]
    assert taken([payloads]) == taken([[payload] for payload in payloads])


def test_field_settings_apply_to_many_records_too():
    events, _, _ = taken([LINES], entity_field="group")
    assert [event.entity for event in events] == [event.group for event in EVENTS]


@pytest.mark.parametrize(("arrivals", "times"), [(None, [NOW, NOW]), ([5, 7], [5, 7])])
def test_a_metric_with_no_time_has_that_of_its_arrival(arrivals, times):
    events = Intake(Settings()).take([b"cpu idle=1", b"cpu idle=2"], dict, NOW, arrivals=arrivals)
    assert [event.time for event in events] == times
