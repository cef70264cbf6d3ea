"""The second stage: changes each entity's events into intervals, closes its windows, and raises its alerts."""

from collections import OrderedDict
from collections.abc import Iterable
from typing import Protocol

from stream_uir.alerts.prediction import PredictionChange, alert_message
from stream_uir.alerts.rulebook import RuleBook
from stream_uir.model import state_codec
from stream_uir.model.labels import NO_THRESHOLD, LabelPolicies
from stream_uir.model.messages import Message
from stream_uir.model.outbox import Outbox
from stream_uir.model.updates import DELETION, LATEST, ScopeUpdate
from stream_uir.settings import Settings
from stream_uir.stages.assembly.checkpoint import Checkpoint
from stream_uir.stages.assembly.entity import Context, Entity
from stream_uir.stages.assembly.runs import MOST_UTILITY, weighted
from stream_uir.stages.assembly.signals import value_of
from stream_uir.stages.assembly.timers import Timers
from uir_connectors.events import RETRACTED, SECOND, Event, Interval, Reading, State

_NO_THRESHOLD = NO_THRESHOLD.format("%r")
_OUTCOME_COUNTS = {("confirmed", False): (1, 0), ("confirmed", True): (1, -1), ("missed", False): (0, 1)}

_EntityKey = tuple[str, str]


class Witness(Protocol):
    """Sees what an assembler makes. It takes the alerts of every status, which are then not worded or published."""

    def note_updates(self, updates: list[ScopeUpdate]) -> None: ...

    def note_alert(self, change: PredictionChange, scope: str, entity: str) -> None: ...


class Assembler:
    """All the events of an entity must reach one assembler. With `durable` off it keeps no account of its changes."""

    def __init__(self, settings: Settings, rules: RuleBook, *, durable: bool = True) -> None:
        self._settings, self._durable = settings, durable
        self._outbox = Outbox("assemble")
        self._context = Context(settings, rules, self._outbox, durable=durable)
        self._policies = LabelPolicies(settings)
        self._checkpoint = Checkpoint(self._context, self._policies)
        self._entities: dict[_EntityKey, Entity] = {}
        # Entities with nothing under way, the longest silent first.
        self._dormant: OrderedDict[Entity, None] = OrderedDict()
        self._timers: Timers[Entity] = Timers()
        self.counts = self._outbox.counts
        self.witness: Witness | None = None

    @property
    def entities(self) -> int:
        return len(self._entities)

    @property
    def open_windows(self) -> int:
        return sum(len(entity.windows.windows) for entity in self._timers.waiting())

    @property
    def running_signals(self) -> int:
        return sum(entity.signals.running for entity in self._entities.values())

    def is_running(self, sample: State | Reading) -> bool:
        """Whether the sample's signal has an interval in the making."""
        entity, policy = self._entities.get((self._scope_of(sample), sample.entity)), self._policies[sample.label]
        signal = None if entity is None else entity.signals.get(entity.signals.key_of(sample, policy))
        return signal is not None and bool(signal.unfinished())

    def apply(self, events: Iterable[Event], now: int) -> None:
        for event in events:
            if type(event) is Interval:
                self._apply_interval(event, now)
            else:
                self._apply_sample(event, now)  # type: ignore[arg-type]

    def play(self, events: Iterable[Event], times: Iterable[int]) -> None:
        """Applies each event at its own wall-clock time, with the clock running in between."""
        timers = self._timers
        for event, now in zip(events, times, strict=True):
            if timers.next_time < now:
                self._run_timers(now - 1)
            if type(event) is Interval:
                self._apply_interval(event, now)
            else:
                self._apply_sample(event, now)  # type: ignore[arg-type]

    def tick(self, now: int, caught_up: bool) -> None:
        """While input is waiting, silence means nothing, so the wall clock closes no window."""
        if caught_up:
            self._run_timers(now, all_at=now)

    def finish(self, now: int) -> None:
        """The input has ended: closes every window."""
        for entity in self._entities.values():
            entity.finish(now)
            self._publish_alerts(entity)

    def drain(self) -> list[Message]:
        return self._outbox.drain()

    def drain_updates(self) -> list[ScopeUpdate]:
        updates = self._outbox.drain_updates()
        if self.witness:
            self.witness.note_updates(updates)
        return updates

    def changes(self) -> list[state_codec.Record]:
        return self._checkpoint.changes()

    def restore(self, records: Iterable[tuple[str, bytes]], now: int) -> None:
        self._checkpoint.restore(records, lambda key: self._entities.get(key) or self._new_entity(key))
        for entity in sorted(self._entities.values(), key=lambda entity: entity.heard):
            self._timers.set(entity, min(now, entity.heard))
        self._context.rules.note_sources(self._checkpoint.provenance.used)

    def check_settings(self, settings: Settings) -> None:
        """Raises the `SettingsError` that restoring this state under other settings would."""
        self._checkpoint.provenance.check(settings)

    def _apply_interval(self, event: Interval, now: int) -> None:
        _, label, start, end, utility, _ = event
        policy = self._policies[label]
        if utility is not None and utility < 0:
            self._correct(event, policy.name)
        elif not policy.wanted or end - start < policy.min_duration:
            self.counts["ignored", "too_short" if policy.wanted else "excluded"] += 1
        elif entity := self._get_entity(event, now):
            if utility is None:
                utility = (end - start) / SECOND
            if policy.weight != 1 or utility > MOST_UTILITY or utility > policy.max_utility:
                utility = weighted(utility, policy)
            entity.add_interval(policy.name, start, end, utility)
            self._follow_up(entity)

    def _apply_sample(self, event: State | Reading, now: int) -> None:
        _, label, time, _, series, _, traits = event
        policy = self._policies[label]
        if not policy.wanted:
            self.counts["ignored", "excluded"] += 1
        elif (value := value_of(event, policy)) is None:
            self.counts["ignored", "no_threshold"] += 1
            self._outbox.warn_once(label, _NO_THRESHOLD)
        elif entity := self._get_entity(event, now):
            key = (label, series) if policy.signal == label else entity.signals.key_of(event, policy)
            if traits is not None and traits.is_group:
                self._context.notices.warn("group", label)
            if key in entity.signals or len(entity.signals) < self._settings.max_labels:
                entity.add_sample(key, policy, time, value, traits)
            else:
                detail = f"the entity already has {len(entity.signals):,} signals; see --exclude and --max-labels"
                self._outbox.refuse(event, "too_many_labels", detail, now)
            self._follow_up(entity)

    def _correct(self, event: Interval, label: str) -> None:
        if event.utility == DELETION:
            self._delete(event)
        else:
            self._retract(event, label)

    def _retract(self, event: Interval, label: str) -> None:
        """No label setting stops it, since what is stored may have been made under others."""
        scope = self._scope_of(event)
        self._outbox.updates[scope].intervals.append((event.entity, label, event.start, event.end, RETRACTED))
        if entity := self._entities.get((scope, event.entity)):
            entity.matcher.retract(label, event.start, event.end)
            if self._durable:
                self._checkpoint.entities.add(entity)
            self._follow_up(entity)

    def _delete(self, event: Interval) -> None:
        """With groups, an entity may have intervals in scopes that the assembler no longer remembers."""
        name = event.entity
        scopes = {key[0] for key in self._entities} if self._settings.scope == "group" else {self._scope_of(event)}
        for scope in scopes:
            if entity := self._entities.get((scope, name)):
                self._timers.cancel(entity)
                self._dormant[entity] = None
                self._forget(entity)
        self._outbox.to_every_scope((name, "", event.start, event.end, DELETION))

    def _scope_of(self, event: Event) -> str:
        scope = self._settings.scope
        return "fleet" if scope == "fleet" else event.entity if scope == "entity" else event.group or "default"

    def _get_entity(self, event: Event, now: int) -> Entity | None:
        name, scope = event.entity, self._settings.scope
        key = "fleet" if scope == "fleet" else name if scope == "entity" else event.group or "default", name
        entity = self._entities.get(key)
        if entity is None:
            if len(self._entities) >= self._settings.max_entities:
                if not self._dormant:
                    detail = (
                        f"{len(self._entities):,} entities are active; check --entity-field, or raise --max-entities"
                    )
                    self._outbox.refuse(event, "too_many_entities", detail, now)
                    return None
                self._forget(next(iter(self._dormant)))
            entity = self._new_entity(key)
        elif entity.scheduled == LATEST:
            self._dormant.pop(entity, None)
        entity.heard = now
        if self._durable:
            self._checkpoint.entities.add(entity)
            if (use := (event.label, type(event).__name__)) not in self._checkpoint.provenance.used:
                self._checkpoint.provenance.add_event(*use)
        return entity

    def _follow_up(self, entity: Entity) -> None:
        if entity.matcher.changes:
            self._publish_alerts(entity)
        if (earliest := entity.earliest_wake_time()) < entity.scheduled:
            self._timers.set(entity, earliest)

    def _new_entity(self, key: _EntityKey) -> Entity:
        entity = self._entities[key] = Entity(self._context, *key)
        return entity

    def _run_timers(self, until: int, all_at: int | None = None) -> None:
        for time, entity in self._timers.expired(until):
            self._wake(entity, time if all_at is None else all_at)
        if history := self._settings.history:
            while self._dormant and (oldest := next(iter(self._dormant))).heard + history <= until:
                self._forget(oldest)

    def _wake(self, entity: Entity, now: int) -> None:
        due = entity.wake_time()
        if due <= now:
            entity.fall_idle(now)
            if entity.matcher.changes:
                self._publish_alerts(entity)
            if self._durable:
                self._checkpoint.entities.add(entity)
            due = entity.wake_time()
        if due < LATEST:
            self._timers.set(entity, max(due, now + 1))
        elif entity.is_dormant:
            self._dormant[entity] = None
            if self._settings.history and entity.heard + self._settings.history <= now:
                self._forget(entity)

    def _forget(self, entity: Entity) -> None:
        key = entity.scope, entity.name
        del self._entities[key], self._dormant[entity]
        entity.matcher.clear()
        self._context.correction.forget(entity.scope, entity.name)
        self._publish_alerts(entity)
        if self._durable:
            self._checkpoint.forget(entity)

    def _publish_alerts(self, entity: Entity) -> None:
        changes, entity.matcher.changes = entity.matcher.changes, []
        for change in changes:
            if change.status:
                change.prediction.identify(entity.scope, entity.name)
            # A prediction may have been open since before its rule was muted, or its label was excluded.
            if change.status and not self._context.rules.silences(entity.scope, change.prediction.published):
                if self.witness:
                    self.witness.note_alert(change, entity.scope, entity.name)
                elif change.status in self._settings.alert_statuses:
                    self._outbox.messages.append(alert_message(change, entity.scope, entity.name))
                if change.status != "predicted":
                    confirmed, missed = _OUTCOME_COUNTS[change.status, change.was_missed]
                    self._outbox.updates[entity.scope].outcomes.append(
                        (change.prediction.published["id"], confirmed, missed)
                    )
            if self._durable:
                self._checkpoint.predictions[change.prediction] = entity
