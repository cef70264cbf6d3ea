"""Watches a replay, and keeps what scoring needs: each prediction with its outcome, and each start of a label."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from operator import itemgetter

import numpy as np

from stream_uir.alerts.prediction import Occurrence, Prediction, PredictionChange
from stream_uir.backtest.chance import Integers, Spans, StartIndex, chances
from stream_uir.backtest.scores import COLUMNS, Scores
from stream_uir.model.updates import Row, ScopeUpdate
from stream_uir.settings.values import DAY
from uir_connectors.events import SECOND, Event, Interval, known_at

# Scope, entity and label.
_Series = tuple[str, str, str]


@dataclass(slots=True)
class _Raised:
    scope: str
    entity: str
    prediction: Prediction
    missed_at: int | None = None
    consequent: Occurrence = ()

    @property
    def series(self) -> _Series:
        return self.scope, self.entity, self.prediction.published["consequent"][0]

    @property
    def since(self) -> int:
        """The time after which a start can make it come true."""
        prediction = self.prediction
        if "timing" in prediction.published:
            return prediction.window_start
        return max(interval.start for interval in prediction.antecedent)


class Scorecard:
    """A replay's `Witness`. A prediction counts once, by its last status."""

    def __init__(self) -> None:
        self._raised: dict[str, _Raised] = {}
        self._rows: dict[str, list[Row]] = {}
        self.alerts = 0

    def note_updates(self, updates: list[ScopeUpdate]) -> None:
        for update in updates:
            self._rows.setdefault(update.scope, []).extend(update.intervals)

    def note_alert(self, change: PredictionChange, scope: str, entity: str) -> None:
        prediction = change.prediction
        self.alerts += 1
        if change.status == "predicted":
            self._raised[prediction.id] = _Raised(scope, entity, prediction)
        elif change.status == "missed":
            self._raised[prediction.id].missed_at = change.time
        else:
            self._raised[prediction.id].consequent = change.intervals[-len(prediction.published["consequent"]) :]

    def scores(self, events: Sequence[Event]) -> Scores:
        """Scores the finished replay of these events."""
        # A prediction with no outcome was taken back, with the interval that set it off.
        raised = [each for each in self._raised.values() if each.consequent or each.missed_at is not None]
        entity_days, end = _coverage(events)
        starts = self._starts(raised)
        numbers = {series: number for number, series in enumerate(starts)}
        index = StartIndex(
            np.repeat(np.arange(len(starts)), _integers([len(own) for own in starts.values()])),
            np.fromiter(chain.from_iterable(starts.values()), np.int64),
        )
        table = np.array([_columns_of(each, end) for each in raised], dtype=COLUMNS)
        # Where the file cuts a prediction short, chance gets no more time than the prediction had.
        spans = Spans(
            _integers([numbers.get(each.series, -1) for each in raised]),
            _integers([each.since for each in raised]),
            _integers([min(each.prediction.window_end, end) for each in raised]),
        )
        table["chance"], basis = chances(index, spans)

        started: Counter[str] = Counter()
        for (_, _, label), own in starts.items():
            started[label] += len(own)
        foreseen = {
            (each.scope, each.entity, interval.label, interval.exact_start)
            for each in raised
            for interval in each.consequent
            if interval.exact_start > each.prediction.made_at
        }
        rules = [(each.scope, each.prediction.published) for each in raised]
        return Scores(table, rules, started, Counter(map(itemgetter(2), foreseen)), entity_days, basis)

    def _starts(self, raised: list[_Raised]) -> dict[_Series, set[int]]:
        starts: dict[_Series, set[int]] = {}
        for scope, rows in self._rows.items():
            for entity, label, start, _, _ in _standing(rows):
                starts.setdefault((scope, entity, label), set()).add(start)
        # A signal that is still on at the end has made no row, and may have confirmed a prediction all the same.
        for each in raised:
            for interval in each.consequent:
                starts.setdefault((each.scope, each.entity, interval.label), set()).add(interval.exact_start)
        return starts


def _standing(rows: list[Row]) -> list[Row]:
    """A row with a negative utility takes back the earlier rows of its interval."""
    if min(map(itemgetter(4), rows), default=0) >= 0:
        return rows
    return [row for row in {row[:4]: row for row in rows}.values() if row[4] >= 0]


def _columns_of(raised: _Raised, end: int) -> tuple[float, ...]:
    prediction, consequent = raised.prediction, raised.consequent
    rule, made_at = prediction.published, prediction.made_at
    return (
        made_at,
        bool(consequent),
        prediction.window_end > end,
        prediction.probability,
        rule["confidence"],
        # A rule's lift is its confidence over the base rate.
        rule["confidence"] / rule["lift"],
        0.0,
        (consequent[0].exact_start - made_at) / SECOND if consequent else np.nan,
        np.nan if raised.missed_at is None else (raised.missed_at - made_at) / SECOND,
    )


def _coverage(events: Sequence[Event]) -> tuple[float, int]:
    """The days from each entity's first event to its last, added up, and the time of the last event of all."""
    observed = [event for event in events if type(event) is not Interval or (event.utility or 0) >= 0]
    observed.sort(key=known_at)
    entities = list(map(itemgetter(0), observed))
    last = dict(zip(entities, observed, strict=True))
    first = dict(zip(reversed(entities), reversed(observed), strict=True))
    covered = sum(map(known_at, last.values())) - sum(map(known_at, first.values()))
    return covered / DAY, known_at(observed[-1]) if observed else 0


def _integers(values: list[int]) -> Integers:
    return np.array(values, dtype=np.int64)
