"""The live sources' state in the embedded store. A checkpoint is committed in one step with the events before it."""

from collections.abc import Awaitable, Callable, Iterable, Mapping
from typing import NamedTuple

from stream_uir.model import state_codec
from stream_uir.settings import Settings
from uir_connectors.clients.live import Checkpoint, Fetched

_CHECKPOINT, _NAMES = "source:checkpoint:", "source:names:"


class FromSource(NamedTuple):
    source: str
    fetched: Fetched


class SourceStates:
    """What memory holds, which after a failed write is ahead of the disk, as the pipeline is."""

    def __init__(self, records: Iterable[tuple[str, bytes]], settings: Settings) -> None:
        own = state_codec.checked(((key, value) for key, value in records if key.startswith("source:")), settings)
        self.checkpoints: dict[str, Checkpoint] = {
            key.removeprefix(_CHECKPOINT): fields for key, fields, _ in own if key.startswith(_CHECKPOINT)
        }
        self.stored_names: dict[str, Mapping[str, str]] = {
            key.removeprefix(_NAMES): fields for key, fields, _ in own if key.startswith(_NAMES)
        }

    def note(self, source: str, fetched: Fetched) -> list[state_codec.Record]:
        """Returns the records to commit."""
        self.checkpoints[source] = fetched.checkpoint
        changed = {_CHECKPOINT: fetched.checkpoint, _NAMES: fetched.names}
        return [(kind + source, state_codec.encode(fields)) for kind, fields in changed.items() if fields is not None]


class EmbeddedSourceStore:
    def __init__(self, source: str, states: SourceStates, take: Callable[[FromSource], Awaitable[object]]) -> None:
        self._source, self._states, self._take = source, states, take

    async def checkpoint(self) -> Checkpoint:
        return self._states.checkpoints.get(self._source, {})

    async def save(self, fetched: Fetched) -> None:
        await self._take(FromSource(self._source, fetched))
