"""When scopes are mined while history pours in."""

from stream_uir.stages.pipeline import Pipeline
from tests.support.pipeline import MINUTE, T0, Stream, batch_rules, interval
from uir_connectors.events import SECOND


def paced(**settings):
    stream = Stream(**settings)
    stream.pipeline = Pipeline(stream.settings, paced=True)
    return stream


def hour_of(hour, entity="home", count=2):
    return [interval("AB"[step % 2], 60 * hour + step, 60 * hour + step + 0.5, entity=entity) for step in range(count)]


def pour(stream, hours, pause=SECOND // 10):
    for events in hours:
        stream.send(*events)
        stream.wait(pause)


def test_each_scope_is_mined_once_when_the_backlog_pauses():
    stream = paced(scope="entity", min_utility=1)
    hours = [[event for entity in "xyz" for event in hour_of(hour, entity)] for hour in range(48)]
    pour(stream, hours)
    assert stream.of("metrics") == []
    stream.wait(SECOND)
    assert sorted(run["scope"] for run in stream.of("metrics")) == ["x", "y", "z"]
    stream.settle()
    events = [event for hour in hours for event in hour]
    assert stream.rules() == batch_rules(events, scope="entity", min_utility=1, window="1h") != {}


def test_a_scope_that_is_behind_is_mined_as_it_doubles():
    stream = paced()
    pour(stream, (hour_of(hour, count=50) for hour in range(160)))
    assert [run["intervals"] // 1000 for run in stream.of("metrics")] == [1, 3, 7]


def test_an_endless_backlog_is_still_mined_now_and_then():
    stream = paced(every="10s")
    pour(stream, map(hour_of, range(24)), pause=SECOND // 2)
    assert len(stream.of("metrics")) == 2


def test_a_live_scope_is_not_held_back_by_another_scopes_history():
    stream = paced(now=T0, scope="entity", every="1h", history="400d")
    stream.live(*(interval("A", start, start) for start in (57, 58, 59)))
    for start in (62, 63, 64, 64.1):
        stream.now = T0 + round(start * MINUTE)
        stream.send(interval("A", start, start), *hour_of(start - 1000, "old"))
    assert [run["scope"] for run in stream.of("metrics")] == ["home"]
