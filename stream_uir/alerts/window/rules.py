"""Published window rules, indexed so that an event meets only those that it could set off."""

from collections.abc import Iterable

from stream_uir.alerts.matcher import LiveRules
from stream_uir.alerts.prediction import RUNNING, ObservedInterval, Occurrence
from stream_uir.alerts.window.occurrences import Arrangement, ObservedByLabel, settled_relation
from stream_uir.model.messages import Json
from uir_connectors.events import SECOND
from uirminer.relations import BEFORE, MEETS


class LiveRule:
    """A rule in its published form, with what matching needs worked out once."""

    __slots__ = (
        "_loosest",
        "antecedent",
        "arrangement",
        "delay",
        "id",
        "predicts",
        "probability",
        "published",
        "rank",
        "usual_duration",
        "wording",
    )

    def __init__(self, published: Json, probability: float) -> None:
        self.published, self.probability = published, probability
        self.id: str = published["id"]
        size = len(published["antecedent"])
        self.arrangement = Arrangement.of([*published["antecedent"], *published["consequent"]], published["relations"])
        self.antecedent = self.arrangement.prefix(size)
        self.predicts = "\x1f".join(sorted(published["consequent"]))
        self.delay: int = round(published["delay"] * SECOND)
        self.usual_duration: int = round(published["consequent_duration"] * SECOND)
        self.rank = (-published["utility"], -published["confidence"], len(self.arrangement.labels), self.id)
        cause, expected = " and ".join(published["antecedent"]), " and ".join(published["consequent"])
        self.wording = {
            "predicted": f"expect {expected} after {cause} ({probability:.0%})",
            "confirmed": f"{expected} came as predicted",
            "missed": f"{expected} did not follow {cause} ({probability:.0%} expected)",
        }
        # Codes past `meets` all need the interval to last beyond the start of one in the consequent.
        self._loosest = [max(column[i] for column in self.arrangement.columns[size:]) for i in range(size)]

    def can_follow(self, occurrence: Occurrence, now: int, max_gap: int | None) -> bool:
        """Whether intervals that have not begun by `now` can still complete this occurrence of the antecedent."""
        for interval, code in zip(occurrence, self._loosest, strict=True):
            if interval.end == RUNNING or (interval.utility is None and code != BEFORE):
                continue
            if code > MEETS or (code == MEETS and interval.end < now):
                return False
            if max_gap is not None and now - interval.end > max_gap:
                return False
        return True


class _Branch:
    """The rules whose antecedent holds a certain set of labels, and under further labels those that hold more."""

    __slots__ = ("further", "rules")

    def __init__(self) -> None:
        self.rules: list[LiveRule] = []
        self.further: dict[str, _Branch] = {}

    def gather(self, present: ObservedByLabel, rules: list[LiveRule]) -> None:
        rules += self.rules
        further = self.further
        for label in further if len(further) < len(present) else present:
            if label in further and label in present:
                further[label].gather(present, rules)


class RuleIndex:
    """Files each rule under every label of its antecedent: then under a neighbour's label and their relation, and then
    under the remaining labels. A relation's code is negated, less one, where the neighbour comes first.
    """

    def __init__(self, rules: Iterable[LiveRule]) -> None:
        self.labels: set[str] = set()
        self._alone: dict[str, list[LiveRule]] = {}
        self._paired: dict[str, dict[str, dict[int, _Branch]]] = {}
        for rule in rules:
            labels, columns = rule.antecedent
            self.labels.update(rule.arrangement.labels)
            if len(labels) == 1:
                self._alone.setdefault(labels[0], []).append(rule)
                continue
            for position, label in enumerate(labels):
                other, code = (
                    (labels[position - 1], -1 - columns[position][-1]) if position else (labels[1], columns[1][0])
                )
                branch = self._paired.setdefault(label, {}).setdefault(other, {}).setdefault(code, _Branch())
                for further in sorted({*labels} - {label, other}):
                    branch = branch.further.setdefault(further, _Branch())
                branch.rules.append(rule)

    def candidates(
        self, interval: ObservedInterval, seen: ObservedByLabel, now: int, max_gap: int | None
    ) -> list[LiveRule]:
        """Every rule whose antecedent this interval may have completed, some twice, and few others."""
        start, _, label, _, _, _ = interval
        rules = list(self._alone[label]) if label in self._alone else []
        partners = self._paired.get(label)
        if partners is None or len(seen) == 1:
            return rules
        for other_label, others in seen.items():
            by_code = partners.get(other_label)
            if by_code is None:
                continue
            tried = None
            for other in others:
                if other[1] < start and other[3] is not None:
                    code: int | None = -1 - BEFORE
                else:
                    code = _filed_code(interval, other, now, max_gap, other_is_first=other_label < label)
                if code != tried and code in by_code:
                    tried = code
                    by_code[code].gather(seen, rules)
        return rules


def _filed_code(
    interval: ObservedInterval, other: ObservedInterval, now: int, max_gap: int | None, *, other_is_first: bool
) -> int | None:
    """`other_is_first` decides between intervals that start and end together."""
    forward, backward = settled_relation(interval, other, now, max_gap), settled_relation(other, interval, now, max_gap)
    return -1 - backward if backward is not None and (forward is None or other_is_first) else forward


class WindowRules(LiveRules[LiveRule, RuleIndex]):
    def prepare(self, message: Json) -> LiveRule | None:
        return None if "timing" in message["rule"] else LiveRule(message["rule"], message["alerting"]["probability"])

    def build_index(self, rules: list[LiveRule]) -> RuleIndex:
        return RuleIndex(rules)
