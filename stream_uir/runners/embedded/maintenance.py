"""How the embedded service carries out the maintenance routes."""

from collections.abc import AsyncIterator, Awaitable, Callable, Mapping
from typing import Any

from stream_uir.model.messages import Message
from stream_uir.runners.embedded.processor import Controls, Deletion, Input, Processor
from stream_uir.runners.embedded.store import StorageError
from stream_uir.service import Receipt, RequestRefused
from stream_uir.service.admin.backend import StoredLetter
from stream_uir.settings import Settings

_LETTERS_AT_ONCE = 1000
_LOG = "embedded"


class EmbeddedMaintenance:
    """`take` returns once its input is committed. `between_steps` calls a function when memory and disk agree."""

    def __init__(
        self,
        processor: Processor,
        take: Callable[[Input], Awaitable[Receipt]],
        between_steps: Callable[..., Awaitable[Any]],
    ) -> None:
        self._processor, self._take, self._between_steps = processor, take, between_steps

    async def store(self, records: list[Message]) -> None:
        await self._take(Controls(records))

    async def delete_entity(self, entity: str) -> bool:
        await self._take(Deletion(entity))
        return True

    async def database_records(self) -> list[tuple[str, bytes]]:
        records: list[tuple[str, bytes]] = await self._call(self._processor.database_records)
        return records

    async def dead_letters(self, after: Mapping[str, int]) -> AsyncIterator[list[StoredLetter]]:
        store, position = self._processor.store, after.get(_LOG, 0)
        end = await self._call(store.last_dead_letter_position)
        while True:
            numbered = await self._call(store.dead_letters_after, position, _LETTERS_AT_ONCE)
            if not (page := [StoredLetter(_LOG, at, letter) for at, letter in numbered if at <= end]):
                return
            position = page[-1].position
            yield page

    async def apply_settings(self, settings: Settings) -> None:
        await self._call(self._processor.reconfigure, settings)

    async def _call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return await self._between_steps(function, *arguments)
        except StorageError as error:
            raise RequestRefused("storage", str(error)) from None
