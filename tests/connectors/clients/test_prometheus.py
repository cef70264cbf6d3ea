"""However a query's time is cut into pages, its series give the same changes."""

from itertools import pairwise

from hypothesis import given
from hypothesis import strategies as st
from yarl import URL

from uir_connectors.batch import Batch
from uir_connectors.clients.prometheus import PrometheusSource
from uir_connectors.events import SECOND, Reading
from uir_connectors.mapping import FieldMapping

STEP, START = 15, 1_778_781_600


@given(st.lists(st.sampled_from([None, "1", "2.5"]), min_size=1, max_size=30), st.sets(st.integers(1, 29)))
def test_only_changes_become_events_wherever_the_pages_end(values, cuts):
    source = PrometheusSource(URL("http://unused"), None, "rate(jobs_total[5m])", STEP * SECOND, 0, FieldMapping())
    steps, present, events = [START + STEP * number for number in range(len(values))], {}, []
    for first, after in pairwise(sorted({0, len(values)} | {cut for cut in cuts if cut < len(values)})):
        points = [[steps[at], values[at]] for at in range(first, after) if values[at]]
        series, batch = [{"metric": {"instance": "a"}, "values": points}] if points else [], Batch()
        present = source._read_page(series, present, steps[first] * SECOND, steps[after - 1] * SECOND, batch)
        events += batch.events

    changes = [(step, new) for step, old, new in zip(steps, [None, *values], values, strict=False) if new != old]
    assert [
        (event.time // SECOND, f"{event.value:g}" if type(event) is Reading else None) for event in events
    ] == changes
    assert all((e.entity, e.label, e.traits.polled) == ("a", "rate(jobs_total[5m])", False) for e in events)
