"""Follows a home: the recorder's history since the checkpoint, and then each change of state."""

import asyncio
import time
from collections.abc import AsyncGenerator, Callable
from datetime import datetime
from typing import NamedTuple

from uir_connectors.batch import Batch
from uir_connectors.clients.home_assistant import recorder
from uir_connectors.clients.home_assistant.catalog import Catalog, Wishes
from uir_connectors.clients.home_assistant.connection import Connection, Server
from uir_connectors.clients.home_assistant.position import Position
from uir_connectors.clients.home_assistant.recorder import Change
from uir_connectors.clients.live import Checkpoint, Fetched, LiveSource, SourceError
from uir_connectors.events import SECOND, Interval, Reading, Traits
from uir_connectors.mapping import FieldMapping
from uir_connectors.sources.home_assistant import HomeAssistant
from uir_connectors.sources.source import Record, each_part
from uir_connectors.values.conventions import Conventions
from uir_connectors.values.times import TimeReader


class Levels(NamedTuple):
    """A threshold in a sensor's unit, and what goes with it."""

    above: float
    merge_gap: int = 0
    min_duration: int = 0


# Finds them in the times and values of one sensor's readings, if it has an idle level and a running one.
FindLevels = Callable[[list[int], list[float]], Levels | None]

_HOUR = 3600 * SECOND
_PAGE = 6 * _HOUR
# What the recorder keeps by default.
_LEARNING_PERIOD = 240 * _HOUR
# Above what appliances draw on standby. It serves for one that has not run in that period.
_STANDBY = {"W": 10.0, "kW": 0.01}
_NO_HISTORY = "its history integration is not loaded, so there is no past to load, and a break leaves a gap"


class HomeAssistantSource(LiveSource):
    name = "home-assistant"

    def __init__(
        self, server: Server, mapping: FieldMapping, entity: str, history: int, wishes: Wishes, find_levels: FindLevels
    ) -> None:
        self.address = server.address
        self._server, self._entity, self._history = server, mapping.entity or entity, history
        self._timezone = mapping.timezone
        self._wishes, self._find_levels = wishes, find_levels
        self._reader = HomeAssistant(mapping, TimeReader(mapping, Conventions(mapping)))
        self._follows_attributes = bool(mapping.state_field or mapping.value_field)
        self._catalog = Catalog((), (), wishes)
        # Found once for each sensor and then kept, so that all its intervals are made alike.
        self._found: dict[str, Levels] = {}
        # Those, and the stand-ins for the other power sensors, which are looked at again on each connection.
        self._levels: dict[str, Levels | None] = {}

    async def follow(self, checkpoint: Checkpoint) -> AsyncGenerator[Fetched, None]:
        position = Position(checkpoint.get("position"), time.time_ns() - self._history)
        self._found = {sensor: Levels(*stored) for sensor, stored in checkpoint.get("levels", {}).items()}
        self._levels = dict(self._found)
        async with Connection.open(self._server) as connection:
            notes = await self._check(connection)
            # Subscribing comes first, so that every change is in the history, or among the events, or both.
            states = await connection.subscribe("subscribe_events", event_type="state_changed")
            registry = await connection.subscribe("subscribe_events", event_type="entity_registry_updated")
            has_history = await recorder.flush(connection)
            notes += await self._survey(connection)
            notes += [self._catalog.summary(), *([] if has_history else [_NO_HISTORY])]
            yield Fetched(Batch(notes=notes), self._checkpoint(position), caught_up=False, names=self._catalog.names())

            # Our clock and Home Assistant's may differ, so the last page has no end.
            while (end := position.floor + _PAGE) < time.time_ns() - _HOUR:
                page = position.unseen(await self._recorded(connection, position.floor, end))
                position.floor = end
                if page:
                    batch = await asyncio.to_thread(self._read, page)
                    yield Fetched(batch, self._checkpoint(position), caught_up=False)
            rest = await self._recorded(connection, position.floor, None)
            # The present states tell what became of entities that the recorder is set to leave out.
            rest += map(self._change_to, self._catalog.followed.values())
            changes, names = await self._live_changes(connection, states, registry)
            batch = await asyncio.to_thread(self._read, position.unseen(rest + changes))
            yield Fetched(batch, self._checkpoint(position), names=names)

            while True:
                await connection.wait_for_events(states, registry)
                changes, names = await self._live_changes(connection, states, registry)
                position.note_live(changes)
                if changes or names is not None:
                    yield Fetched(self._read(changes), self._checkpoint(position), names=names)

    async def _check(self, connection: Connection) -> list[str]:
        config = await connection.call("get_config")
        # Until then its entities are still appearing, and its recorder holds back what it is given.
        if config["state"] != "RUNNING":
            raise SourceError(f"{self.address} is starting or stopping")
        if config["time_zone"] == self._timezone:
            return []
        return [f"times of day are those of {self._timezone}; for the home's, give --timezone {config['time_zone']}"]

    async def _survey(self, connection: Connection) -> list[str]:
        """Learns which entities there are, and the levels of new power sensors."""
        entries = await connection.call_if_known("config/entity_registry/list") or []
        self._catalog = Catalog(await connection.call("get_states"), entries, self._wishes)
        notes = []
        for sensor in self._catalog.power_sensors():
            if sensor not in self._levels and not self._wishes.has_threshold(sensor):
                past = await recorder.changes(connection, [sensor], time.time_ns() - _LEARNING_PERIOD, None)
                notes.append(await asyncio.to_thread(self._learn_levels, sensor, past))
        return notes

    def _learn_levels(self, sensor: str, past: list[Change]) -> str:
        readings = [event for event in self._read(past).events if isinstance(event, Reading)]
        values = [reading.value for reading in readings]
        unit = str(self._catalog.followed[sensor]["attributes"].get("unit_of_measurement") or "W")
        if levels := self._find_levels([reading.time for reading in readings], values):
            self._found[sensor] = levels
        elif unit in _STANDBY and min(values, default=0) <= _STANDBY[unit]:
            levels = Levels(_STANDBY[unit])
        self._levels[sensor] = levels
        if not levels:
            return f"{sensor} has no idle level, so it is left out; a [labels] table can give it a threshold"
        bridged = f", with pauses of up to {levels.merge_gap / SECOND:g} s" if levels.merge_gap else ""
        return f"{sensor} counts as on above {levels.above:g} {unit}{bridged}"

    async def _recorded(self, connection: Connection, after: int, through: int | None) -> list[Change]:
        entity_ids = filter(self._is_used, self._catalog.followed)
        return await recorder.changes(connection, entity_ids, after, through, self._follows_attributes)

    async def _live_changes(
        self, connection: Connection, states: int, registry: int
    ) -> tuple[list[Change], dict[str, str] | None]:
        """The changes that have arrived, and the entities' names if those may be new."""
        events = connection.take_events(states)
        changes = [change for event in events if (change := self._change_in(event))]
        is_new = (e["data"]["new_state"] and not self._catalog.knows(e["data"]["entity_id"]) for e in events)
        if not (connection.take_events(registry) or any(is_new)):
            return [change for change in changes if self._is_used(change.entity_id)], None
        used_before = set(filter(self._is_used, self._catalog.followed))
        await self._survey(connection)
        changes = [each for each in changes if each.entity_id in used_before or self._is_used(each.entity_id)]
        return changes, self._catalog.names()

    def _is_used(self, entity_id: str) -> bool:
        has_no_levels = entity_id in self._levels and not self._levels[entity_id]
        return entity_id in self._catalog.followed and (not has_no_levels or self._wishes.has_threshold(entity_id))

    def _change_in(self, event: Record) -> Change | None:
        old, new = event["data"]["old_state"], event["data"]["new_state"]
        if new is None:
            return Change(_time_of(event["time_fired"]), event["data"]["entity_id"], "unavailable")
        return self._change_to(new) if self._follows_attributes or not old or old["state"] != new["state"] else None

    def _change_to(self, state: Record) -> Change:
        changed_at = _time_of(state["last_updated" if self._follows_attributes else "last_changed"])
        return Change(changed_at, state["entity_id"], state["state"], state["attributes"])

    def _read(self, changes: list[Change]) -> Batch:
        batch, followed = Batch(), self._catalog.followed

        def read(change: Change) -> None:
            attributes = change.attributes or followed.get(change.entity_id, {}).get("attributes")
            record = {"entity_id": change.entity_id, "state": change.state, "attributes": attributes}
            self._reader.read(record | {"last_changed": recorder.written(change.time)}, batch, self._entity)
            levels = self._levels.get(change.entity_id)
            if levels and not isinstance(event := batch.events[-1], Interval):
                traits = (event.traits or Traits())._replace(**levels._asdict())
                batch.events[-1] = event._replace(traits=traits)

        each_part(changes, "change", batch, read)
        return batch

    def _checkpoint(self, position: Position) -> Checkpoint:
        return {"position": position.dump(), "levels": {sensor: list(each) for sensor, each in self._found.items()}}


def _time_of(written: str) -> int:
    return recorder.nanoseconds(datetime.fromisoformat(written))
