"""The indexed matcher against a plain one that tries every rule on every subset of intervals, after every event."""

from itertools import combinations

from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.alerts import Watched, published
from tests.support.pipeline import HOUR, MINUTE, T0, at, interval, minute
from uirminer.relations import RELATION_NAMES, relation


def shape(intervals):
    pairs = [(a, b) for position, b in enumerate(intervals) for a in intervals[:position]]
    return [each.label for each in intervals], [RELATION_NAMES[relation(*a[2:4], *b[2:4])] for a, b in pairs]


def in_order(intervals):
    return sorted(intervals, key=lambda each: (each.start, each.end, each.label))


def occurrences(labels, relations, intervals):
    return [subset for subset in combinations(in_order(intervals), len(labels)) if shape(subset) == (labels, relations)]


def plain_alerts(rules, events):
    alerts, raised, pending = [], set(), []
    for position, event in enumerate(events):
        now, window = event.end, event.start // HOUR
        known = [each for each in events[: position + 1] if each.start // HOUR == window]

        def has_occurred(rule, known=known):
            return occurrences(rule["antecedent"] + rule["consequent"], rule["relations"], known)

        for rule, own_window in list(pending):
            if own_window == window and has_occurred(rule):
                pending.remove((rule, window))
                alerts.append((now, "confirmed", rule["id"]))
        for rule in rules:
            size, key = len(rule["antecedent"]), (window, *sorted(rule["consequent"]))
            inner = size * (size - 1) // 2
            pairs = [i for j in range(size + len(rule["consequent"])) for i in range(j)]
            outer = [(i, name) for i, name in list(zip(pairs, rule["relations"], strict=True))[inner:] if i < size]
            if key not in raised and not has_occurred(rule):
                for found in occurrences(rule["antecedent"], rule["relations"][:inner], known):
                    fits = max(now, found[-1].start + 5 * MINUTE) < (window + 1) * HOUR
                    possible = all(name == "before" or (name, found[i].end) == ("meets", now) for i, name in outer)
                    if event in found and fits and possible and key not in raised:
                        raised.add(key)
                        pending.append((rule, window))
                        alerts.append((now, "predicted", rule["id"]))
    return sorted(alerts)


spans = st.tuples(st.sampled_from("ABCDE"), st.integers(0, 15), st.integers(0, 3))


@settings(max_examples=200)
@given(st.lists(spans, min_size=6, max_size=16, unique=True), st.randoms(use_true_random=True))
def test_alerts_are_those_of_the_definition(drawn, random):
    events = [interval(label, 6 * start, 6 * (start + length)) for label, start, length in drawn]
    events.sort(key=lambda event: event.end)
    messages = {}
    for utility in range(40, 0, -1):
        example = in_order(random.sample(events, random.randint(2, 5)))
        (labels, relations), cut = shape(example), random.randrange(1, len(example))
        if len(set(labels)) == len(labels) and example[cut].start > example[cut - 1].start:
            message = published(labels[:cut], labels[cut:], " ".join(relations), utility=utility)
            messages.setdefault(message["rule"]["id"], message)

    stream = Watched(*messages.values(), now=T0)
    stream.live(*events)
    stream.wait_until(minute(999))
    alerts = [(at(alert["time"]), alert["status"], alert["rule"]["id"]) for alert in stream.of("alerts")]
    expected = plain_alerts([message["rule"] for message in messages.values()], events)
    assert sorted(alert for alert in alerts if alert[1] != "missed") == expected
    last_statuses = {alert["id"]: alert["status"] for alert in stream.of("alerts")}
    assert "predicted" not in last_statuses.values()
