"""What a source knows about a signal must reach the worker that assembles it."""

import pytest

from stream_uir.runners.kafka.state.batches import batch_events, decode_event_batch
from uir_connectors.batch import Batch
from uir_connectors.encoding import encode_event
from uir_connectors.events import SECOND, Interval, Reading, State, Traits
from uir_connectors.mapping import FieldMapping
from uir_connectors.sources.decoder import Decoder

SEVEN = 1_772_607_600 * SECOND
EVENTS = [
    Reading("home", "kiln", SEVEN, 1.5, traits=Traits("kW", polled=False, above=0.0, merge_gap=90 * SECOND)),
    Interval("home", "kettle", SEVEN, SEVEN + SECOND),
    State("home", "alert", SEVEN, "on", "a1", traits=Traits(episode=True)),
    State("home", "door", SEVEN, "on"),
    Reading("home", "meter", SEVEN, 7.0, traits=Traits("kWh", polled=True, counter=True)),
]


def test_traits_pass_through_the_queue():
    (record,) = batch_events(EVENTS, "queue", 1)
    assert decode_event_batch(record.value) == EVENTS


@pytest.mark.parametrize("mapping", [FieldMapping(), FieldMapping(label_field=("other",))])
def test_traits_pass_through_the_input_topic(mapping):
    batch, decoder = Batch(), Decoder(mapping)
    for event in EVENTS:
        decoder.decode(encode_event(event), batch, "default")
    assert batch.events == EVENTS
