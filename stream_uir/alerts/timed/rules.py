"""Published timed rules, indexed by their trigger and then by a label that they need."""

from stream_uir.alerts.correction import Prior
from stream_uir.alerts.matcher import LiveRules
from stream_uir.alerts.timed.history import LiveTerm
from stream_uir.model.messages import Json
from uir_connectors.events import SECOND

# The variance of a rule's log odds falls with its support, to what the passing of time leaves.
_DOUBT, _LEAST_DOUBT = 1.0, 0.04


class LiveTimedRule:
    """A rule in its published form, with what matching needs worked out once."""

    __slots__ = (
        "chance",
        "context",
        "horizon",
        "id",
        "label",
        "prior",
        "published",
        "terms",
        "trigger",
        "usual_duration",
    )

    def __init__(self, published: Json, probability: float, timezone: str) -> None:
        timing = published["timing"]
        self.published = published
        self.id: str = published["id"]
        self.label: str = published["consequent"][0]
        self.trigger: tuple[str, bool] = timing["trigger"], timing["edge"] == "end"
        self.horizon: int = round(timing["within"] * SECOND)
        self.chance: float = timing["chance"]
        cause, doubt = f"{timing['edge']} {timing['trigger']}", _LEAST_DOUBT + _DOUBT / published["support"]
        self.prior = Prior.of(self.label, self.id, cause, probability, doubt)
        self.usual_duration: int = round(published["consequent_duration"] * SECOND)
        self.terms = [LiveTerm.of(term, timezone) for term in (*timing["context"], *timing["conditions"])]
        self.context: list[str] = [term["label"] for term in timing["context"]]


class TriggerRules:
    """The rules of one trigger. Each that needs another label is filed behind that term, which is tested once."""

    __slots__ = ("gated", "predicts", "rules", "ungated")

    def __init__(self, rules: list[LiveTimedRule]) -> None:
        self.rules, self.predicts = rules, {rule.label for rule in rules}
        # Both hold places in `rules`.
        self.ungated: list[int] = []
        self.gated: dict[str, list[tuple[LiveTerm, list[int]]]] = {}
        behind: dict[LiveTerm, list[int]] = {}
        for place, rule in enumerate(rules):
            gate = next((term for term in rule.terms if term.needs_label), None)
            (behind.setdefault(gate, []) if gate else self.ungated).append(place)
        for gate, places in behind.items():
            self.gated.setdefault(gate.label or "", []).append((gate, places))


TimedIndex = dict[tuple[str, bool], TriggerRules]


class TimedRules(LiveRules[LiveTimedRule, TimedIndex]):
    def __init__(self, timezone: str) -> None:
        super().__init__()
        self._timezone = timezone

    def prepare(self, message: Json) -> LiveTimedRule | None:
        rule = message["rule"]
        return LiveTimedRule(rule, message["alerting"]["probability"], self._timezone) if "timing" in rule else None

    def build_index(self, rules: list[LiveTimedRule]) -> TimedIndex:
        """In a fixed order, so that alerts do not depend on the order in which the rules came."""
        by_trigger: dict[tuple[str, bool], list[LiveTimedRule]] = {}
        for rule in sorted(rules, key=lambda rule: (rule.label, rule.id)):
            by_trigger.setdefault(rule.trigger, []).append(rule)
        return {trigger: TriggerRules(own) for trigger, own in by_trigger.items()}
