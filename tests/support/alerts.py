"""Streams that watch for rules written out by the test."""

from stream_uir.model.messages import rule_key
from tests.support.pipeline import MINUTE, T0, Stream, at


def published(antecedent, consequent, relations, *, delay=300, utility=10, **fields):
    rule = {
        "id": f"{antecedent}-{consequent}-{relations}",
        "antecedent": list(antecedent),
        "consequent": list(consequent),
        "relations": relations.split(),
        "utility": utility,
        "support": 9,
        "confidence": 0.9,
        "informative": True,
        "delay": delay,
        "consequent_duration": 600,
        **fields,
    }
    return {"change": "new", "rule": rule, "alerting": {"probability": 0.8}}


class Watched(Stream):
    """A stream whose rules are given, and which mines none of its own."""

    def __init__(self, *rules, now=T0, **settings):
        super().__init__(now, min_utility=10**9, **settings)
        for message in rules:
            self.pipeline.rules.follow(rule_key("fleet", message["rule"]["id"]), message)

    @property
    def story(self):
        return [(alert["status"], round((at(alert["time"]) - T0) / MINUTE, 2)) for alert in self.of("alerts")]


def timed(trigger, edge, consequent, *, within, chance=0.05, probability=0.8, context=(), conditions=()):
    message = published([*(term["label"] for term in context), trigger], [consequent], "before")
    timing = {"trigger": trigger, "edge": edge, "within": within, "chance": chance}
    message["rule"]["id"] += f"-{edge}"
    message["rule"]["timing"] = {**timing, "context": list(context), "conditions": list(conditions)}
    return {**message, "alerting": {"probability": probability}}
