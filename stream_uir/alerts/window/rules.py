"""Published window rules, indexed so that an event meets only those that it could set off."""

from collections.abc import Iterable
from operator import attrgetter

from stream_uir.alerts.correction import SUREST, Prior
from stream_uir.alerts.matcher import LiveRules
from stream_uir.alerts.prediction import RUNNING, ObservedInterval, Occurrence
from stream_uir.alerts.window.occurrences import Arrangement, ObservedByLabel, settled_relation
from stream_uir.model.messages import Json
from uir_connectors.events import SECOND
from uirminer.relations import BEFORE, EQUALS, MEETS
from uirminer.rules.order import rank_key

# The variance of a rule's log odds. Its windows often come from one storm in one entity, so it falls slowly with them.
_DOUBT, _LEAST_DOUBT = 20.0, 0.1


class LiveRule:
    """A rule in its published form, with what matching needs worked out once."""

    __slots__ = (
        "_loosest",
        "_only_before",
        "antecedent",
        "arrangement",
        "cause",
        "delay",
        "expected",
        "id",
        "labels",
        "predicts",
        "prior",
        "published",
        "rank",
        "usual_duration",
    )

    def __init__(self, published: Json, probability: float) -> None:
        self.published = published
        self.id: str = published["id"]
        size = len(published["antecedent"])
        self.arrangement = Arrangement.of([*published["antecedent"], *published["consequent"]], published["relations"])
        self.labels = self.arrangement.labels
        self.antecedent = self.arrangement.prefix(size)
        self.predicts = "\x1f".join(sorted(published["consequent"]))
        self.delay: int = round(published["delay"] * SECOND)
        self.usual_duration: int = round(published["consequent_duration"] * SECOND)
        self.rank = rank_key(published)
        self.cause, self.expected = " and ".join(published["antecedent"]), " and ".join(published["consequent"])
        self.prior = _prior(published, probability, self.predicts)
        # Codes past `meets` all need the interval to last beyond the start of one in the consequent.
        self._loosest = [max(column[i] for column in self.arrangement.columns[size:]) for i in range(size)]
        self._only_before = max(self._loosest) == BEFORE

    def can_follow(self, occurrence: Occurrence, now: int, max_gap: int | None) -> bool:
        """Whether intervals that have not begun by `now` can still complete this occurrence of the antecedent."""
        if self._only_before and max_gap is None:
            return True
        for interval, code in zip(occurrence, self._loosest, strict=True):
            if interval.end == RUNNING or (interval.utility is None and code != BEFORE):
                continue
            if code > MEETS or (code == MEETS and interval.end < now):
                return False
            if max_gap is not None and now - interval.end > max_gap:
                return False
        return True


def _prior(published: Json, probability: float, predicts: str) -> Prior:
    """A few windows that all went one way make nothing certain, so the hit rate keeps Laplace's distance from it."""
    support = published["support"]
    margin = 1 / (support + 2)
    # The correction scales whatever it states by `SUREST`. With no outcomes yet, that must give the hit rate back.
    claim = min(max(probability, margin), 1 - margin) / SUREST
    cause = "after " + "\x1f".join(sorted(published["antecedent"]))
    return Prior.of(predicts, published["id"], cause, claim, _LEAST_DOUBT + _DOUBT / support)


class _Trigger:
    """The rules whose antecedent holds one label, the best first, as sets of bits.

    A rule has a bit in each of several planes, one plane for each other interval of its antecedent. The bit is set once
    an interval with the right label and relation has been seen, and from the start if the rule has no such interval.
    """

    __slots__ = ("by_prediction", "everyone", "partners", "rules", "shifts", "unneeded")

    def __init__(self, label: str, rules: list[LiveRule]) -> None:
        self.rules = rules
        size, planes = len(rules), max(len(rule.antecedent.labels) for rule in rules) - 1
        self.everyone = (1 << size) - 1
        self.shifts = [plane * size for plane in range(planes)]
        self.unneeded = (1 << planes * size) - 1
        self.by_prediction: dict[str, int] = {}
        self.partners: dict[str, dict[int | None, int]] = {}
        for number, rule in enumerate(rules):
            self.by_prediction[rule.predicts] = self.by_prediction.get(rule.predicts, 0) | 1 << number
            labels, columns = rule.antecedent
            own = labels.index(label)
            others = (place for place in range(len(labels)) if place != own)
            for shift, other in zip(self.shifts, others, strict=False):
                code = columns[other][own] if own < other else _from_behind(columns[own][other])
                by_code = self.partners.setdefault(labels[other], {})
                by_code[code] = by_code.get(code, 0) | 1 << shift + number
                self.unneeded ^= 1 << shift + number


class RuleIndex:
    """Files each rule under every label of its antecedent."""

    def __init__(self, rules: Iterable[LiveRule]) -> None:
        self.labels: set[str] = set()
        by_label: dict[str, list[LiveRule]] = {}
        for rule in sorted(rules, key=attrgetter("rank")):
            self.labels.update(rule.labels)
            for label in rule.antecedent.labels:
                by_label.setdefault(label, []).append(rule)
        self.triggers = {label: _Trigger(label, own) for label, own in by_label.items()}

    def candidates(
        self, interval: ObservedInterval, seen: ObservedByLabel, now: int, max_gap: int | None, spoken: Iterable[str]
    ) -> list[LiveRule]:
        """Every rule whose antecedent this interval may have completed, the best first, and few others.

        The interval's label must be among `triggers`. Rules that predict what is in `spoken` are left out.
        """
        start, trigger = interval.start, self.triggers[interval.label]
        left = trigger.everyone
        for predicts in spoken:
            left &= ~trigger.by_prediction.get(predicts, 0)
        if left and (partners := trigger.partners):
            met = trigger.unneeded
            for label in seen:
                if label in partners:
                    by_code, is_behind = partners[label], False
                    for other in seen[label]:
                        if other.end < start and other.utility is not None:
                            is_behind = True
                        else:
                            met |= by_code.get(_code_of(interval, other, now, max_gap), 0)
                    if is_behind and _AFTER in by_code:
                        met |= by_code[_AFTER]
            for shift in trigger.shifts:
                left &= met >> shift
        rules = []
        while left:
            lowest = left & -left
            rules.append(trigger.rules[lowest.bit_length() - 1])
            left ^= lowest
        return rules


def _from_behind(code: int) -> int:
    """A code for a relation in which the other interval comes first. Which of two equal ones does is of no account."""
    return code if code == EQUALS else -1 - code


_AFTER = _from_behind(BEFORE)


def _code_of(interval: ObservedInterval, other: ObservedInterval, now: int, max_gap: int | None) -> int | None:
    if interval.start <= other.start and (code := settled_relation(interval, other, now, max_gap)) is not None:
        return code
    code = settled_relation(other, interval, now, max_gap)
    return None if code is None else _from_behind(code)


class WindowRules(LiveRules[LiveRule, RuleIndex]):
    def prepare(self, message: Json) -> LiveRule | None:
        return None if "timing" in message["rule"] else LiveRule(message["rule"], message["alerting"]["probability"])

    def build_index(self, rules: list[LiveRule]) -> RuleIndex:
        return RuleIndex(rules)
