"""Each label's account of events and intervals, and its reason for making none."""

import pytest

from stream_uir.model.labels import LabelPolicies
from stream_uir.model.updates import deletion_of
from stream_uir.model.usage import LabelUsage
from stream_uir.stages.assembly import usage as usage_module
from tests.support.pipeline import Stream, interval, minute, reading, state
from uir_connectors.events import Traits


def usage_after(events, **settings):
    stream = Stream(**settings)
    for event in events:
        stream.send(event)
    pages = stream.pipeline.usage.changed_pages().values()
    return {fields[0]: LabelUsage(*fields) for page in pages for fields in page}, LabelPolicies(stream.settings)


@pytest.mark.parametrize(
    ("events", "settings", "reason", "words"),
    [
        ([interval("x", 0, 1)], {"exclude": "x"}, "excluded", "`exclude`"),
        ([interval("x", 0, 1)], {"min_duration": "5m"}, "too_short", "5m"),
        ([state("x", 0, "unknown"), reading("x", 1, 3), reading("x", 2, 9)], {}, "no_threshold", "3 to 9"),
        ([reading("x", 1, 3)], {"above": 10}, "never_on", "above 10"),
        ([reading("x", 1, 3)], {"below": 2}, "never_on", "below 2"),
        ([reading("x", 1, 3)._replace(traits=Traits(above=5.0))], {}, "never_on", "above 5"),
        ([reading("x", 1, 30)], {"above": 10}, "still_on", "when it ends"),
        ([state("x", 0, "on"), state("x", 1, "off")], {"min_duration": "5m"}, "never_on", "as long as"),
        ([state("x", n, f"song {n}") for n in range(50)], {}, "ever_new_state", "song 49"),
    ],
)
def test_why_a_label_makes_no_intervals(events, settings, reason, words):
    usage, policies = usage_after(events, **settings)
    found, sentence = usage["x"].why_none(policies["x"])
    assert (found, usage["x"].events, usage["x"].intervals) == (reason, len(events), 0)
    assert words in sentence


def test_intervals_count_for_the_label_that_made_them_and_a_withdrawn_one_does_not():
    events = [state("hvac", 0, "heat"), state("hvac", 1, "cool"), state("hvac", 2, "off"), state("hvac", 1.5, "off")]
    usage, policies = usage_after(events, labels={"hvac": {"rename": "climate"}})
    assert (usage["hvac"].intervals, usage["hvac"].why_none(policies["hvac"])) == (2, None)
    assert usage["hvac"].last_seen == minute(2)


def test_a_label_goes_with_the_only_entity_that_sent_it():
    events = [interval("own", 0, 1, entity="a"), interval("shared", 0, 1, entity="a"), interval("shared", 0, 1)]
    usage, _ = usage_after([*events, deletion_of("a", minute(2))])
    assert {label: each.entity for label, each in usage.items()} == {"shared": None}


def test_passing_labels_do_not_push_out_steady_ones(monkeypatch):
    monkeypatch.setattr(usage_module, "MOST_LABELS", 20)
    usage, _ = usage_after([interval("steady", 0, 1)] * 2 + [interval(f"job {n}", 2, 3) for n in range(100)])
    assert len(usage) <= 20
    assert usage["steady"].events == 2
