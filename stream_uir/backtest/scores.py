"""The figures of a backtest: overall, by rule, by label and by tenth of probability. docs/backtest.md defines them."""

from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from stream_uir.model.messages import Json
from stream_uir.settings.values import DAY, HOUR, MINUTE
from uir_connectors.events import SECOND
from uir_connectors.values.times import format_time

# A row for each prediction. `lead` and `to_missed` are seconds, and NaN where it was not confirmed, or never missed.
COLUMNS = np.dtype(
    [("made_at", np.int64), ("confirmed", bool), ("cut_short", bool)]
    + [(name, float) for name in ("stated", "confidence", "base_rate", "chance", "lead", "to_missed")]
)
_POINTS_OVER_TIME = 200
_WAIT_LIMITS = np.array([0, 10 * SECOND, MINUTE, 5 * MINUTE, 15 * MINUTE, HOUR, 6 * HOUR, DAY]) // SECOND

_Key = TypeVar("_Key", bound=Hashable)


@dataclass(frozen=True)
class Scores:
    table: NDArray[Any]
    rules: list[tuple[str, Json]]
    """The scope and the rule of each row of the table."""
    starts: Counter[str]
    foreseen: Counter[str]
    entity_days: float
    chance_basis: str

    def report(self) -> Json:
        return {
            **self._figures(self.table),
            **_share_foreseen(self.starts.total(), self.foreseen.total()),
            "chance_basis": self.chance_basis if len(self.table) else None,
            "entity_days": round(self.entity_days, 2),
            "tenths": self._by_tenth(),
            "labels": self._by_label(),
            "rules": self._by_rule(),
        }

    def charts(self) -> Json:
        """What only the drawn report needs: running totals over time, and how the waits are spread."""
        table = self.table[np.argsort(self.table["made_at"], kind="stable")]
        rows = np.unique(np.linspace(0, len(table) - 1, min(len(table), _POINTS_OVER_TIME)).round().astype(int))
        totals = {name: table[name].cumsum()[rows].round(1).tolist() for name in ("confirmed", "stated", "chance")}

        def spread(waits: NDArray[np.float64]) -> list[int]:
            places = _WAIT_LIMITS.searchsorted(waits[~np.isnan(waits)])
            return list(map(int, np.bincount(places, minlength=len(_WAIT_LIMITS) + 1)))

        return {
            "over_time": {"time": list(map(format_time, table["made_at"][rows].tolist())), **totals},
            "waits": {"limits": _WAIT_LIMITS.tolist(), **{name: spread(table[name]) for name in ("lead", "to_missed")}},
        }

    def _by_rule(self) -> list[Json]:
        rules = [
            {"id": rule_id, "scope": scope, "text": self.rules[rows[-1]][1]["text"], **self._figures(self.table[rows])}
            for (scope, rule_id), rows in _rows_by([(scope, rule["id"])] for scope, rule in self.rules).items()
        ]
        return sorted(rules, key=lambda rule: (-rule["predicted"], rule["id"]))

    def _by_label(self) -> list[Json]:
        """Every label is listed, since one that is never foreseen matters as much to its owner."""
        rows = _rows_by(rule["consequent"] for _, rule in self.rules)
        labels = [
            {
                "label": label,
                **_share_foreseen(self.starts[label], self.foreseen[label]),
                **self._figures(self.table[rows.get(label, [])]),
            }
            for label in self.starts.keys() | rows.keys()
        ]
        return sorted(labels, key=lambda each: (-each["foreseen"], -each["predicted"], -each["starts"], each["label"]))

    def _by_tenth(self) -> list[Json]:
        """Predictions that the file cut short are left out, hits included, as they had less time than they asked."""
        table = self.table[~self.table["cut_short"]]
        tenths = np.minimum(table["stated"] * 10, 9).astype(int)
        names = "predicted", "confirmed", "precision", "stated_confidence", "chance"
        figures = {tenth: self._figures(table[tenths == tenth]) for tenth in np.unique(tenths).tolist()}
        return [
            {"from": tenth / 10, "to": (tenth + 1) / 10, **{name: own[name] for name in names}}
            for tenth, own in figures.items()
        ]

    def _figures(self, table: NDArray[Any]) -> Json:
        confirmed, count = table["confirmed"], len(table)
        hits = int(confirmed.sum())

        def mean(name: str) -> float | None:
            return round(float(table[name].sum()) / count, 4) if count else None

        return {
            "predicted": count,
            "confirmed": hits,
            "missed": count - hits,
            "confirmed_after_missed": int((confirmed & ~np.isnan(table["to_missed"])).sum()),
            "open_at_end": int((table["cut_short"] & ~confirmed).sum()),
            "precision": mean("confirmed"),
            "stated_confidence": mean("stated"),
            "rule_confidence": mean("confidence"),
            "base_rate": mean("base_rate"),
            "chance": mean("chance"),
            "beyond_chance": round(hits - float(table["chance"].sum()), 1),
            "lead_time_seconds": _median(table["lead"]),
            "time_to_missed_seconds": _median(table["to_missed"]),
            "alerts_per_entity_day": round(count / self.entity_days, 3) if self.entity_days else None,
        }


def _rows_by(keys_of_rows: Iterable[Iterable[_Key]]) -> dict[_Key, list[int]]:
    rows: dict[_Key, list[int]] = {}
    for row, keys in enumerate(keys_of_rows):
        for key in keys:
            rows.setdefault(key, []).append(row)
    return rows


def _share_foreseen(starts: int, foreseen: int) -> Json:
    return {"starts": starts, "foreseen": foreseen, "foreseen_share": round(foreseen / starts, 4) if starts else None}


def _median(values: NDArray[np.float64]) -> float | None:
    known = np.sort(values[~np.isnan(values)])
    return round(float(known[len(known) // 2] + known[(len(known) - 1) // 2]) / 2, 3) if len(known) else None
