"""One mining run over a snapshot. It touches nothing that the stage may change, so it can run in a thread."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import islice, takewhile
from threading import Event
from time import perf_counter
from typing import TYPE_CHECKING, NamedTuple, cast

from stream_uir.alerts.rulebook import may_alert
from stream_uir.model.messages import Json
from stream_uir.model.sequences import cut_sequences
from stream_uir.settings import Settings
from stream_uir.stages.mining.calibration import Forecast, Forecaster
from stream_uir.stages.mining.database import Snapshot
from stream_uir.stages.mining.outliers import advice_on_outliers
from stream_uir.stages.mining.search import advice_on, describe_all, examples_of, mine_sequences, plain_number
from uirminer import Hints

if TYPE_CHECKING:
    from uirminer.timed.result import TimedResult


class RuleChange(NamedTuple):
    change: str
    rule: Json
    alerting: Json
    examples: list[Json]


class MiningOutcome(NamedTuple):
    changes: list[RuleChange]
    figures: Json
    forecasts: dict[str, Forecast]


@dataclass(eq=False)
class MiningJob:
    """`published` holds the last message of each live rule, and `tallies` its confirmed and missed predictions."""

    scope: str
    settings: Settings
    snapshot: Snapshot
    published: Mapping[str, Json]
    tallies: Mapping[str, tuple[int, int]]
    forecasts: Mapping[str, Forecast]
    signals: Mapping[str, int]
    hints: Hints = field(default_factory=Hints)
    """The scope's own, which only its one running job changes."""
    superseded: bool = False
    _cancelled: Event = field(default_factory=Event)

    def cancel(self) -> None:
        self._cancelled.set()

    def supersede(self) -> None:
        """Ends the run early. Its outcome is still handed to the stage, which drops it and mines again."""
        self.superseded = True
        self.cancel()

    def run(self, *, explain: bool = True, brief: bool = False) -> MiningOutcome:
        """Counting hidden rules and giving advice take searches of their own, which `explain` can leave out.

        A `brief` run finds no examples, and searches again only to explain why there are no rules.
        """
        began = perf_counter()
        settings = self.settings
        sequences = cut_sequences(self.snapshot.columns(), settings, self.snapshot.closed())
        result = mine_sequences(sequences, settings, cancel=self._cancelled, hints=self.hints)
        if self._cancelled.is_set():
            return MiningOutcome([], {}, {})
        rules = list(takewhile(lambda _: not self._cancelled.is_set(), describe_all(result)))

        alerting_ranks = (rank for rank, described in enumerate(rules) if may_alert(described, settings))
        alerting_rules = [
            (result.rules[rank], rules[rank]) for rank in islice(alerting_ranks, settings.alert_max_rules)
        ]
        if settings.within:
            timed = cast("TimedResult", result)
            # Their search has already played each rule beside the better ones.
            forecasts = {
                rule.id: Forecast(timed.probability(rule), rule.support, rule.confidence, None, frozenset())
                for rule, _ in alerting_rules
            }
        else:
            forecaster = Forecaster(settings, sequences, result, self.signals, self._cancelled)
            forecasts = forecaster.forecast(alerting_rules, self.forecasts)

        changes = []
        for rank, described in enumerate(rules):
            alerting = self._alerting(described["id"], forecasts.get(described["id"]))
            last = self.published.get(described["id"])
            if last is None or last["rule"] != described or last["alerting"] != alerting:
                examples = [] if brief else examples_of(result.rules[rank], rank, result, sequences)
                changes.append(RuleChange("updated" if last else "new", described, alerting, examples))
        found = {described["id"] for described in rules}
        for rule_id, last in self.published.items():
            # A search that was cut short says nothing about the rules below the utility that it reached.
            if rule_id not in found and (result.complete or last["rule"]["utility"] >= result.min_utility):
                changes.append(RuleChange("retired", last["rule"], last["alerting"], []))

        figures: Json = {
            "sequences": result.sequences,
            "intervals": result.intervals,
            "min_utility": plain_number(result.min_utility),
            "complete": result.complete,
            "stopped_by": result.stopped_by,
            "seconds": round(perf_counter() - began, 4),
            "candidates": result.candidates,
            "hidden": result.hidden if explain and not brief else None,
            "advice": [],
        }
        if explain:
            figures["advice"] = advice_on_outliers(sequences) + advice_on(result, sequences, settings, brief=brief)
        return MiningOutcome(changes, figures, forecasts)

    def _alerting(self, rule_id: str, forecast: Forecast | None) -> Json:
        confirmed, missed = self.tallies.get(rule_id, (0, 0))
        probability = forecast.probability if forecast else None
        return {"probability": probability and round(probability, 4), "confirmed": confirmed, "missed": missed}
