"""A database laid out as a timeline of triggers, with the plan that the kernels follow."""

import math
from datetime import UTC, datetime
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from uirminer.data.database import Database
from uirminer.kernels.records import FOR_ANTECEDENT, MAX_SIZE
from uirminer.kernels.timed import triggers
from uirminer.kernels.timed.records import Plan, Timeline
from uirminer.search.problem import label_targets
from uirminer.settings import Settings
from uirminer.timed.scale import TIMES_OF_DAY, Scale

# Kernels add a few horizons to a time, and subtract one time from another.
_FURTHEST = 2**62 - 1
_LONGEST = 2**59
_MOST_RANK_BYTES = 2**27
_GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)
EVIDENCE_RANGE = 4.0
"""In logs of likelihood, how much more evidence than the plan's a link needs if it is the only one."""


class TimedProblem:
    def __init__(self, database: Database, settings: Settings, within: int, timezone: str) -> None:
        if settings.max_antecedent >= MAX_SIZE:
            raise ValueError(f"max_antecedent must be less than {MAX_SIZE}")
        if within > _LONGEST:
            raise ValueError("within is too long: it must be under 2**59 of the data's units")
        self.database, self.settings, self.within, self.timezone = database, settings, within, timezone
        self.scale = Scale.of(database)
        self.view = database.view("all", settings.resolution)
        self.min_utility = settings.min_utility.absolute(self.view.total_utility) if settings.min_utility else 0.0
        self.max_terms = settings.max_antecedent - 1
        self.horizons = self.scale.horizons(within)
        self.look_backs = self.scale.look_backs(within if settings.max_gap is None else min(within, settings.max_gap))
        self.lengths = self.scale.lengths(within)
        self.targets = label_targets(database.labels, settings)
        self._columns = self._lay_out()
        self.trigger_counts: NDArray[np.int64] = np.diff(self._columns["trigger_offsets"])
        self.timeline = Timeline(**self._columns)
        triggers.index_timeline(self.timeline)

    def trigger_kinds(self) -> list[int]:
        """Those that occur often enough for a rule, the commonest first so that threads finish together."""
        kinds = np.argsort(-self.trigger_counts, kind="stable")
        wanted = self.trigger_counts[kinds] >= self.settings.min_support
        if self.max_terms == 0:
            wanted &= self.targets[kinds // 2] & FOR_ANTECEDENT != 0
        return [int(kind) for kind in kinds[wanted]]

    def plan(self) -> Plan:
        settings, labels = self.settings, max(self.view.label_count, 2)
        hours = [sum(1 << (first + hour) % 24 for hour in range(length)) for first, length in TIMES_OF_DAY]
        return Plan(
            within=self.within,
            horizons=np.array(self.horizons),
            horizon_count=len(self.horizons),
            look_backs=np.array(self.look_backs),
            lengths=np.array(self.lengths, np.int64),
            length_count=len(self.lengths),
            hours=np.array(hours),
            hours_count=len(hours) if self.scale.is_dated else 0,
            period=self.scale.period(self.within),
            targets=self.targets,
            min_confidence=settings.min_confidence,
            min_support=settings.min_support,
            min_lift=settings.min_lift or 0.0,
            max_terms=self.max_terms,
            # With the whole range added, chance makes a link between some pair of labels in few databases.
            needed_evidence=math.log(20 * labels * labels) - EVIDENCE_RANGE,
            ample_evidence=math.log(20 * labels * labels),
            threshold=self.min_utility,
        )

    def sample(self, most: int, kept_whole: int) -> Timeline:
        """The timeline with about `most` triggers: those of some stretches of time, and all of a rare kind.

        Every kind is sampled over the same stretches, so that rules can still be seen to foresee the same things.
        """
        columns = self._columns
        stretch = columns["trigger_time"] // (8 * self.within) + (columns["entity"][columns["trigger_position"]] * 7919)
        lot = stretch.astype(np.uint64) * _GOLDEN_RATIO
        kept = lot <= np.partition(lot, most)[most]
        kept |= np.repeat(self.trigger_counts <= kept_whole, self.trigger_counts)
        chosen = np.flatnonzero(kept)
        sampled = {name: column[chosen] for name, column in columns.items() if name in _TRIGGER_COLUMNS}
        return Timeline(**columns | sampled | {"trigger_offsets": np.searchsorted(chosen, columns["trigger_offsets"])})

    def _lay_out(self) -> dict[str, Any]:
        view = self.view
        start, end = view.start, view.end
        if len(start) and max(-int(start.min()), int(end.max())) > _FURTHEST:
            start, end = start.clip(-_FURTHEST, _FURTHEST), end.clip(-_FURTHEST, _FURTHEST)
        by_label, label_offsets = view.by_label()
        position, time = np.empty(2 * len(start), np.int32), np.empty(2 * len(start), np.int64)
        for first, last in zip(label_offsets.tolist(), label_offsets[1:].tolist(), strict=False):
            own, middle = by_label[first:last], first + last
            position[2 * first : middle], time[2 * first : middle] = own, start[own]
            ends, entity = end[own], view.sequence_of[own]
            if ((ends[1:] < ends[:-1]) & (entity[1:] == entity[:-1])).any():
                order = np.lexsort((ends, entity))
                own, ends = own[order], ends[order]
            position[middle : 2 * last], time[middle : 2 * last] = own, ends
        rank_words = len(start) // 64 + 1
        rank_words *= 16 * view.label_count * rank_words <= _MOST_RANK_BYTES
        return {
            "start": start,
            "end": end,
            "utility": view.utility,
            "entity": view.sequence_of,
            "offsets": view.offsets,
            "label_count": view.label_count,
            "by_label": by_label,
            "label_offsets": label_offsets,
            "outer": np.empty(len(start), np.int32),
            "ranks": np.zeros(2 * view.label_count * rank_words, np.int64),
            "rank_words": rank_words,
            "trigger_offsets": np.append(0, np.repeat(np.diff(label_offsets), 2).cumsum()),
            "trigger_position": position,
            "trigger_time": time,
            "trigger_after": np.empty(len(time), np.int32),
            "trigger_hour": self._local_hours(time),
            "first": int(start.min(initial=_FURTHEST)) if len(start) else 0,
            "clock": _clock(start),
        }

    def _local_hours(self, times: NDArray[np.int64]) -> NDArray[np.int32]:
        quarters = times // (900 * self.scale.second)
        if self.timezone == "UTC" or not self.scale.is_dated:
            return (quarters // 4 % 24).astype(np.int32)
        # Every zone's offset is a whole number of quarter hours.
        distinct, place = np.unique(quarters, return_inverse=True)
        zone = ZoneInfo(self.timezone)
        hours = [datetime.fromtimestamp(quarter * 900, UTC).astimezone(zone).hour for quarter in distinct.tolist()]
        return np.array(hours, np.int32)[place]


_TRIGGER_COLUMNS = ("trigger_position", "trigger_time", "trigger_after", "trigger_hour")


def _clock(starts: NDArray[np.int64]) -> int:
    """The third-latest distinct start, so that one stray date cannot move it."""
    clock = 0
    for _ in range(3):
        if len(starts):
            clock = int(starts.max())
            starts = starts[starts < clock]
    return clock
