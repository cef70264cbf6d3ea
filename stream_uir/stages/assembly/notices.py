"""Puts what signals notice about their samples into words, for files and streams alike."""

import logging
import shlex
from collections.abc import Collection, Iterable
from glob import escape
from typing import NamedTuple

from stream_uir.model.labels import listed
from stream_uir.settings.values import HOUR, MINUTE, format_duration, round_up
from stream_uir.stages.assembly.meanings import Notice

_log = logging.getLogger(__name__)

_SENTENCES = {
    "late": (
        "samples of {labels} are being dropped, as they are more than --grace older than that signal's latest. Send a "
        "signal's history before its live samples, or convert the history with `stream-uir intervals` and send that"
    ),
    "counter": (
        "the readings of {labels} look like a running total, whose level says nothing of activity. To mine the growth "
        "per second, give --rate, or put rate = true in a [labels] table of the --config file"
    ),
    "ever_new": (
        "the states of {labels} are ever new, as a clock's or a title's are, so they are set aside. To use them all "
        "the same, give --include {with_all}; to silence this, give --exclude {patterns}"
    ),
    "no_known_end": (
        "an episode of {labels} has no known end, as the next began before it was resolved, so it is not mined. "
        "Alertmanager sends no end for an alert that is silenced or inhibited"
    ),
    "other_unit": (
        "the unit of {labels} changed to one that measures something else, so one threshold may not suit both"
    ),
    "stale": (
        "{labels} stopped being polled while on, so the interval ends one poll after the last sample. If the source "
        "sends only changes, give --stale-after 30d"
    ),
    "group": (
        "{labels} sums up other signals, so its rules with them only restate the group. Leave it out with "
        "--exclude {patterns}"
    ),
}
# Signals that drop out within this time of each other share a cause.
_TOGETHER = MINUTE
_LONGEST_OUTAGE = HOUR
_MOST_WARNINGS_OF_A_KIND = 20
_MOST_ENTITIES = 10_000


def pattern_for(label: str) -> str:
    """A pattern that matches this label alone."""
    return escape(label) if set(label) & set("*?") else label


def patterns_for(labels: Iterable[str]) -> str:
    """The value of a flag that names these labels. Commas part its patterns, so a wildcard stands for one."""
    return ",".join(escape(label).replace(",", "?") if "," in label else pattern_for(label) for label in labels)


def sentence(kind: str, labels: Collection[str]) -> str | None:
    if kind not in _SENTENCES:
        return None
    patterns = patterns_for(sorted(labels))
    return _SENTENCES[kind].format(
        labels=listed(sorted(labels)), patterns=shlex.quote(patterns), with_all=shlex.quote(patterns + ",*")
    )


class Outage(NamedTuple):
    """Signals of one entity that dropped out while on, and came back as they were."""

    start: int
    length: int
    labels: frozenset[str]

    @classmethod
    def of(cls, label: str, time: int, notice: Notice) -> "Outage | None":
        is_short = notice.is_back and time - notice.since <= _LONGEST_OUTAGE
        return cls(notice.since, time - notice.since, frozenset({label})) if is_short else None

    def joined(self, other: "Outage") -> "Outage | None":
        if abs(other.start - self.start) > _TOGETHER:
            return None
        return Outage(self.start, max(self.length, other.length), self.labels | other.labels)


def shared_outages(outages: Iterable[tuple[str, Outage]]) -> list[Outage]:
    """Of each entity's outages, those that hit several signals at once."""
    found: list[Outage] = []
    last_entity = None
    for entity, outage in sorted(outages, key=lambda pair: (pair[0], pair[1].start)):
        if entity == last_entity and (joined := found[-1].joined(outage)):
            found[-1] = joined
        else:
            found.append(outage)
        last_entity = entity
    return [outage for outage in found if len(outage.labels) > 1]


def bridge_for(outages: Iterable[Outage]) -> str:
    """A `max_outage` with room to spare."""
    return format_duration(round_up(max(outage.length for outage in outages) * 3 // 2))


def about_outages(outages: list[Outage]) -> str:
    labels = sorted(set().union(*(outage.labels for outage in outages)))
    times = "once" if len(outages) == 1 else f"{len(outages):,} times"
    return (
        f"{listed(labels)} dropped out together and came back as they were, {times}, as in a restart. Rules among "
        f"them are made by restarts, and not by habits. Bridge such outages with --max-outage {bridge_for(outages)}"
    )


class LoggedNotices:
    """Warns of each kind once for a label, and for a few labels only. The counts tell of the rest."""

    def __init__(self) -> None:
        self._named: dict[str, set[str]] = {}
        self._latest_outages: dict[str, Outage] = {}
        self._has_named_outage = False

    def add(self, entity: str, label: str, time: int, notice: Notice) -> None:
        self.warn(notice.kind, label)
        if not self._has_named_outage and (outage := Outage.of(label, time, notice)):
            if len(self._latest_outages) >= _MOST_ENTITIES:
                self._latest_outages.clear()
            before = self._latest_outages.get(entity)
            outage = self._latest_outages[entity] = (before and before.joined(outage)) or outage
            if len(outage.labels) > 1:
                self._has_named_outage = True
                _log.warning("%s", about_outages([outage]))

    def warn(self, kind: str, label: str) -> None:
        named = self._named.setdefault(kind, set())
        if label not in named and len(named) < _MOST_WARNINGS_OF_A_KIND:
            named.add(label)
            if text := sentence(kind, [label]):
                _log.warning("%s", text)
