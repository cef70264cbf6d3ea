"""The third stage: keeps each scope's window database, decides when it is mined, and publishes what has changed."""

from collections.abc import Iterable, Iterator
from typing import Any

import orjson

from stream_uir.model import state_codec
from stream_uir.model.grid import Grid
from stream_uir.model.messages import Message, rule_key
from stream_uir.model.outbox import Outbox
from stream_uir.model.updates import EARLIEST, EVERY_SCOPE, LATEST, ScopeUpdate
from stream_uir.settings import Settings
from stream_uir.settings.values import HOUR, MINUTE
from stream_uir.stages.mining.backlog import Backlog, has_outgrown
from stream_uir.stages.mining.job import MiningJob, MiningOutcome
from stream_uir.stages.mining.scope import Scope
from uir_connectors.events import RETRACTED, SECOND, Interval

_REFUSALS = {
    "late": "it starts too far back, outside --history",
    "too_many_labels": "its scope has too many labels; check --label-field, or raise --max-labels",
    "too_many_intervals": "its scope's database is full; shorten --history, or raise --max-scope-intervals",
}
# Idle entities close their windows at about the same time. This much calm lets one run take them all.
_SETTLE = SECOND


class MiningStage:
    """With `durable` off it keeps no account of its changes. `paced` is for a real clock, which history can outrun."""

    def __init__(self, settings: Settings, *, durable: bool = True, paced: bool = False) -> None:
        self._settings, self._durable = settings, durable
        self._grid = Grid.of(settings)
        every = settings.every or settings.window or HOUR
        self._periods = Grid(every, every, settings.timezone)
        self._backlog = Backlog(settings, every)
        self._paced = paced
        self._outbox = Outbox("database")
        self._scopes: dict[str, Scope] = {}
        self._unmined: dict[str, Scope] = {}
        self._dirty: dict[str, Scope] = {}
        self._changed: dict[str, Scope] = {}
        self._dissolved: list[state_codec.Record] = []
        self._settings_stored = False
        self._next_sweep = EARLIEST
        self.counts = self._outbox.counts

    @property
    def intervals(self) -> int:
        return sum(scope.database.size for scope in list(self._scopes.values()))

    @property
    def nbytes(self) -> int:
        return sum(scope.database.nbytes for scope in list(self._scopes.values()))

    def apply(self, update: ScopeUpdate, now: int) -> None:
        if update.scope == EVERY_SCOPE:
            for entity, *_ in update.intervals:
                self._delete_entity(entity, now)
            return
        if update.scope not in self._scopes and _only_retracts(update):
            self.counts["ignored", "unmatched_retraction"] += len(update.intervals)
            return
        scope = self._scopes.get(update.scope) or self._new_scope(update.scope)
        group = scope.name if self._settings.scope == "group" else ""
        for reason, row in scope.database.add(update.intervals, update.closed):
            self._outbox.refuse(Interval(*row, group), reason, _REFUSALS[reason], now)
        scope.note(update.outcomes, update.signals)
        scope.last_update_at = now
        if update.intervals:
            scope.last_interval_at = now
            if self._paced:
                self._backlog.note_rows(scope.name, update.intervals, now)
        if scope.period == LATEST and scope.database.clock != EARLIEST:
            scope.period = self._periods.last_holding(scope.database.clock)
        if scope.job is not None and has_outgrown(scope.database.size, scope.job.snapshot.size):
            # A backlog is pouring in. A percent threshold of the little read so far would yield a flood of rules.
            scope.job.supersede()
        self._touch(scope)
        self._unmined[scope.name] = self._dirty[scope.name] = scope

    def due(self, now: int, caught_up: bool) -> list[MiningJob]:
        """A scope with news is mined when its clock has entered a new period of `every`, or it has fallen quiet."""
        if caught_up and now >= self._next_sweep:
            self._dissolve_silent_scopes(now)
        # Only an update or a finished run can bring a new period, while any scope can fall quiet.
        scopes = list((self._unmined if caught_up else self._dirty).values())
        self._dirty = {}
        jobs = [self._start_job(scope) for scope in scopes if self._is_due(scope, now, caught_up)]
        for job in jobs:
            self._backlog.note_run(job.scope, job.snapshot.size, now)
        return jobs

    def due_at_end(self) -> list[MiningJob]:
        return [self._start_job(scope) for scope in list(self._unmined.values())]

    def publish(self, job: MiningJob, outcome: MiningOutcome, now: int) -> None:
        scope = self._scopes.get(job.scope)
        if scope is None or scope.job is not job:
            # The scope went with its last entity while it was being mined.
            return
        if scope.name in self._unmined:
            self._dirty[scope.name] = scope
        if job.superseded:
            scope.job, scope.period = None, EARLIEST
            return
        self._outbox.messages += scope.publish(outcome, now)
        self._touch(scope)

    def cancel_runs(self) -> None:
        for scope in self._scopes.values():
            scope.abandon_run()

    def published(self) -> Iterator[Message]:
        for scope in self._scopes.values():
            for rule_id, message in scope.published.items():
                yield Message("rules", rule_key(scope.name, rule_id), message)

    def drain(self) -> list[Message]:
        return self._outbox.drain()

    def changes(self) -> list[state_codec.Record]:
        records = dict(self._dissolved)
        if not self._settings_stored:
            records.update([state_codec.settings_record(self._settings)])
        for scope in self._changed.values():
            records.update(scope.changes())
        self._changed, self._dissolved, self._settings_stored = {}, [], True
        return list(records.items())

    def restore(self, records: Iterable[tuple[str, bytes]], now: int) -> None:
        by_scope: dict[str, dict[str, dict[Any, tuple[Any, bytes]]]] = {}
        for key, fields, arrays in state_codec.checked(records, self._settings):
            with state_codec.reading(key):
                kind, name, *part = orjson.loads(key)
                by_scope.setdefault(name, {}).setdefault(kind, {})[part[0] if part else None] = fields, arrays
        for name, own_records in by_scope.items():
            scope = self._new_scope(name)
            with state_codec.reading(f"of scope {name!r}"):
                scope.load(own_records)
            # Mined at once: a run may have been lost with the process, and the thresholds may be new.
            scope.period = EARLIEST
            self._unmined[name] = self._dirty[name] = scope

    def _new_scope(self, name: str) -> Scope:
        scope = self._scopes[name] = Scope(name, self._settings, self._grid)
        return scope

    def _touch(self, scope: Scope) -> None:
        if self._durable:
            self._changed[scope.name] = scope

    def _is_due(self, scope: Scope, now: int, caught_up: bool) -> bool:
        if scope.job is not None or not (scope.database.has_closed_windows or self._settings.within):
            return False
        calm_since = max(scope.last_interval_at + self._settings.idle, scope.last_update_at)
        if caught_up and now - calm_since >= _SETTLE:
            return True
        is_held = self._backlog.holds_back(scope.name, scope.database.size, now, caught_up)
        return not is_held and (scope.period < self._period(scope) or scope.database.has_retractions)

    def _period(self, scope: Scope) -> int:
        """Lags the clock by as long as windows take to close, so that a run includes those of the period just ended."""
        clock = scope.database.clock
        lag = self._settings.grace + self._settings.idle
        return EARLIEST if clock == EARLIEST else self._periods.last_holding(clock - lag)

    def _start_job(self, scope: Scope) -> MiningJob:
        del self._unmined[scope.name]
        if scope.database.has_retractions:
            self.counts["ignored", "unmatched_retraction"] += scope.database.settle_retractions()
            scope.abandon_run()
        self._dirty.pop(scope.name, None)
        scope.period = LATEST if scope.database.clock == EARLIEST else self._period(scope)
        self._touch(scope)
        return scope.start_job()

    def _dissolve_silent_scopes(self, now: int) -> None:
        """The clock of a group or an entity that has gone for good would never evict it."""
        history = self._settings.history
        self._next_sweep = now + min(MINUTE, (history or MINUTE) // 4)
        if not history or self._settings.scope == "fleet":
            return
        for scope in list(self._scopes.values()):
            if scope.job is None and now - scope.last_update_at >= history:
                self._dissolve(scope, now)

    def _dissolve(self, scope: Scope, now: int) -> None:
        self._outbox.messages += scope.dissolve(now)
        self._dissolved += scope.changes(dissolved=True)
        for table in (self._scopes, self._unmined, self._dirty, self._changed):
            table.pop(scope.name, None)
        self._backlog.forget(scope.name)

    def _delete_entity(self, entity: str, now: int) -> None:
        names = {entity} & self._scopes.keys() if self._settings.scope == "entity" else self._scopes.keys()
        for scope in [self._scopes[name] for name in names]:
            # A rule's examples can outlast the intervals that they were taken from.
            examples = (example for last in scope.published.values() for example in last["examples"])
            has_examples = any(example["entity"] == entity for example in examples)
            if not (scope.database.delete_entity(entity) or has_examples or self._settings.scope == "entity"):
                continue
            scope.abandon_run()
            if not scope.database.size:
                self._dissolve(scope, now)
                continue
            self._outbox.messages += scope.drop_examples_of(entity, now)
            self._touch(scope)
            self._unmined[scope.name] = self._dirty[scope.name] = scope


def _only_retracts(update: ScopeUpdate) -> bool:
    return bool(update.intervals) and all(row[4] == RETRACTED for row in update.intervals)
