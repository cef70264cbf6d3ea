"""What every live source implements: a system that stream-uir connects to and follows."""

from abc import ABC, abstractmethod
from collections.abc import AsyncGenerator, Mapping
from typing import Any, NamedTuple

from uir_connectors.batch import Batch

# Whatever a source needs in order to go on where it was. It is stored as JSON, together with the events.
Checkpoint = dict[str, Any]


class SourceError(Exception):
    """The source cannot be read just now. The text names the cause and the host, and never a secret."""


class SourceRefusal(SourceError):
    """The source answered, and turned down the login or the request. Someone has to change a setting."""


class Fetched(NamedTuple):
    """Some events, and the checkpoint from which the source goes on once they are stored."""

    batch: Batch
    checkpoint: Checkpoint
    caught_up: bool = True
    """False while more of the past is still to come."""
    names: Mapping[str, str] | None = None
    """What people call each label. It is given when it has changed, and replaces all that this source gave before."""


class LiveSource(ABC):
    name: str
    """Its name in logs, in metrics and in the stored state."""
    address: str
    """Where it is, without any login or path."""

    @abstractmethod
    def follow(self, checkpoint: Checkpoint) -> AsyncGenerator[Fetched, None]:
        """Connects, and yields what has happened since the checkpoint, and then what happens, until `SourceError`.

        The first checkpoint is empty. The caller stores each batch before it asks for the next, so the line after a
        `yield` may acknowledge it. A source yields as soon as it is connected, if need be an empty batch.
        """
