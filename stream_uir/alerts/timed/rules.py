"""Published timed rules, indexed by their trigger and then by the label that they predict."""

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
        self.terms = [LiveTerm(term, timezone) for term in (*timing["context"], *timing["conditions"])]
        self.context: list[str] = [term["label"] for term in timing["context"]]


TimedIndex = dict[tuple[str, bool], dict[str, list[LiveTimedRule]]]


class TimedRules(LiveRules[LiveTimedRule, TimedIndex]):
    def __init__(self, timezone: str) -> None:
        super().__init__()
        self._timezone = timezone

    def prepare(self, message: Json) -> LiveTimedRule | None:
        rule = message["rule"]
        return LiveTimedRule(rule, message["alerting"]["probability"], self._timezone) if "timing" in rule else None

    def build_index(self, rules: list[LiveTimedRule]) -> TimedIndex:
        """In a fixed order, so that alerts do not depend on the order in which the rules came."""
        index: TimedIndex = {}
        for rule in sorted(rules, key=lambda rule: (rule.label, rule.id)):
            index.setdefault(rule.trigger, {}).setdefault(rule.label, []).append(rule)
        return index
