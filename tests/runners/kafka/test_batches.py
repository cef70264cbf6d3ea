"""How events are shared out among the queue's records."""

import pytest

from stream_uir.runners.kafka.state.batches import batch_events, decode_event_batch
from uir_connectors.clients.kafka import partition_of
from uir_connectors.events import Interval


@pytest.mark.parametrize(("entities", "is_in_time_order"), [(10, True), (600, False)])
def test_each_entity_keeps_its_partition_and_its_order(entities, is_in_time_order):
    events = [Interval(f"home-{time % entities}", "A", time, time) for time in range(6000)]
    shares = [[], [], []]
    for record in batch_events(events, "queue", 3):
        shares[record.partition] += decode_event_batch(record.value)
    for partition, share in enumerate(shares):
        own = [event for event in events if partition_of(event.entity, 3) == partition]
        assert sorted(share, key=lambda event: event.entity) == sorted(own, key=lambda event: event.entity)
        assert (share == own) == is_in_time_order
