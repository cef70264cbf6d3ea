"""Keeps account of what has changed in an assembler's entities, and turns that into state records and back."""

import logging
from collections.abc import Callable, Iterable
from typing import Any

import orjson

from stream_uir.alerts.prediction import Prediction
from stream_uir.model import state_codec
from stream_uir.model.labels import LabelPolicies
from stream_uir.stages.assembly.entity import Context, Entity
from stream_uir.stages.assembly.provenance import Provenance
from stream_uir.stages.assembly.signals import Signal

_log = logging.getLogger(__name__)
_TIMED = "timed"


class Checkpoint:
    """The assembler adds to `entities` and `predictions` whatever it changes."""

    def __init__(self, context: Context, policies: LabelPolicies) -> None:
        settings = self._settings = context.settings
        self._policies = policies
        self._window_shape = [context.grid.length, context.grid.step, settings.session_gap, settings.timezone]
        self._window_shape += [_TIMED] if settings.within else []
        self._correction = context.correction
        self._forgotten: list[state_codec.Record] = []
        self._settings_stored = False
        self.provenance = Provenance(settings, policies)
        self.entities: set[Entity] = set()
        self.predictions: dict[Prediction, Entity] = {}

    def forget(self, entity: Entity) -> None:
        key = entity.scope, entity.name
        self.entities.discard(entity)
        self._forgotten.append((state_codec.record_key("entity", *key), None))
        for signal_key in entity.signals.keys() | entity.signals.changed:
            self._forgotten.append((state_codec.record_key("signal", *key, *signal_key), None))

    def changes(self) -> list[state_codec.Record]:
        records = dict(self._forgotten + self.provenance.changes())
        if not self._settings_stored:
            records.update([state_codec.settings_record(self._settings)])
        for entity in self.entities:
            key = entity.scope, entity.name
            records[state_codec.record_key("entity", *key)] = state_codec.encode([self._window_shape, entity.dump()])
            for signal_key in entity.signals.changed:
                signal = entity.signals.get(signal_key)
                records[state_codec.record_key("signal", *key, *signal_key)] = (
                    state_codec.encode(signal.dump()) if signal else None
                )
            entity.signals.changed.clear()
        for prediction, entity in self.predictions.items():
            is_held = prediction.status != "confirmed" and entity.matcher.holds(prediction)
            if is_held or prediction.is_stored:
                record_key = state_codec.record_key("prediction", entity.scope, entity.name, prediction.id)
                records[record_key] = state_codec.encode(prediction.dump()) if is_held else None
                prediction.is_stored = is_held
        for learnt in self._correction.changed:
            fields = self._correction.dump(learnt)
            records[state_codec.record_key("correction", *learnt)] = fields and state_codec.encode(fields)
        self._correction.changed.clear()
        self.entities, self.predictions, self._forgotten, self._settings_stored = set(), {}, [], True
        return list(records.items())

    def restore(self, records: Iterable[tuple[str, bytes]], get_entity: Callable[[tuple[str, str]], Entity]) -> None:
        is_timed = bool(self._settings.within)
        predictions: dict[Entity, list[list[Any]]] = {}
        for record_key, fields, _ in state_codec.checked(records, self._settings):
            with state_codec.reading(record_key):
                if record_key == Provenance.KEY:
                    self.provenance.load(fields)
                    continue
                kind, *parts = orjson.loads(record_key)
                if kind == "correction":
                    self._correction.load(tuple(parts), fields)
                    continue
                scope, name, *rest = parts
                entity = get_entity((scope, name))
                if kind == "entity":
                    same_kind = (fields[0][4:] == [_TIMED]) == is_timed
                    entity.load(fields[1], same_windows=fields[0] == self._window_shape, same_rule_kind=same_kind)
                elif kind == "signal":
                    entity.signals[rest[0], rest[1]] = Signal.load(fields, self._policies[rest[0]])
                elif ("timing" in fields[0]) == is_timed:
                    predictions.setdefault(entity, []).append(fields)
                else:
                    self._forgotten.append((record_key, None))
        if self._forgotten:
            _log.info(
                "%d stored predictions are dropped, as their kind of rule is no longer mined", len(self._forgotten)
            )
        for entity, stored in predictions.items():
            with state_codec.reading(f"of a prediction for {entity.name!r}"):
                entity.matcher.load_predictions(stored)
