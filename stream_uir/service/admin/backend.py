"""What the maintenance routes need of a runner, and of the service."""

from collections.abc import AsyncIterator, Awaitable, Callable, Mapping
from typing import NamedTuple, Protocol

from stream_uir.model.messages import Json, Message
from stream_uir.service.access import Access
from stream_uir.service.contract import Posted, Receipt
from stream_uir.service.read_model import ReadModel
from stream_uir.settings import Settings


class StoredLetter(NamedTuple):
    """Positions are above zero, and rise within a log. On Kafka each partition of the topic is a log."""

    log: str
    position: int
    letter: Json


class Backend(Protocol):
    """Each method returns once its work is durable, or raises a `Refusal`."""

    async def store(self, records: list[Message]) -> None:
        """Takes control records. On return they are in force in this process."""

    async def delete_entity(self, entity: str) -> bool:
        """True if it is done, and False if it has been relayed and will be done in its turn."""

    async def database_records(self) -> list[tuple[str, bytes]]:
        """The committed state records of the mining stage."""

    def dead_letters(self, after: Mapping[str, int]) -> AsyncIterator[list[StoredLetter]]:
        """In pages, from past each log's position up to its present end."""

    async def apply_settings(self, settings: Settings) -> None:
        """Raises a `SettingsError`, and changes nothing, if the stored state cannot go on under them."""


class Maintained(Protocol):
    settings: Settings
    access: Access
    read_model: ReadModel
    backend: Backend
    take: Callable[[Posted], Awaitable[Receipt]]
