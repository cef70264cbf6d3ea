"""One partition of a stage's state, as records of a compacted topic.

The record `position` holds the format and how far the stage's queue has been applied. A stage's own record is stored
under `0:<key>`; one that is too large for Kafka goes on under `1:<key>`, `2:<key>` and so on.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import orjson

from stream_uir.errors import ServiceError
from stream_uir.runners.kafka.state.batches import refuse_if_newer
from uir_connectors.clients.kafka import Partition, ProducerRecord

FORMAT = 2
PIECE_BYTES = 900_000
_POSITION = b"position"


class Position(NamedTuple):
    """`offset` is the queue's next record. `applied` counts the events or intervals in all those before it.

    `queue_id` is the id of the queue's topic, which format 1 does not have.
    """

    offset: int
    applied: int
    queue_id: str | None = None


class Changelog:
    def __init__(self, partition: Partition, partitions: int) -> None:
        self.partition = partition
        self._partitions = partitions
        self._pieces_of_large: dict[str, int] = {}

    def load(self, latest: Mapping[bytes, bytes]) -> tuple[Position | None, list[tuple[str, bytes]]]:
        """From the latest value of each key: the position, unless the changelog is empty, and the stage's records."""
        if not latest:
            return None, []
        try:
            position = self._read_position(latest[_POSITION])
            pieces: dict[str, dict[int, bytes]] = {}
            for stored_key, value in latest.items():
                if stored_key != _POSITION:
                    number, key = stored_key.decode().split(":", 1)
                    pieces.setdefault(key, {})[int(number)] = value
            records = [(key, b"".join(parts[n] for n in range(len(parts)))) for key, parts in pieces.items()]
        except (KeyError, TypeError, ValueError) as error:
            raise ServiceError(
                f"{self._name} is damaged, or was written by something else ({error!r}). Start afresh with a new `app`"
            ) from error
        self._pieces_of_large = {key: len(parts) for key, parts in pieces.items() if len(parts) > 1}
        return position, records

    def records(self, changes: Iterable[tuple[str, bytes | None]], position: Position) -> Iterator[ProducerRecord]:
        topic, partition = self.partition
        for key, value in changes:
            pieces: list[bytes | None] = [value]
            if value and len(value) > PIECE_BYTES:
                pieces = [value[start : start + PIECE_BYTES] for start in range(0, len(value), PIECE_BYTES)]
            before = self._pieces_of_large.pop(key, 1)
            if len(pieces) > 1:
                self._pieces_of_large[key] = len(pieces)
            for number, piece in enumerate(pieces + [None] * (before - len(pieces))):
                yield ProducerRecord(topic, f"{number}:{key}".encode(), piece, partition)
        stored = {"format": FORMAT, "partitions": self._partitions, **position._asdict()}
        yield ProducerRecord(topic, _POSITION, orjson.dumps(stored), partition)

    @property
    def _name(self) -> str:
        return f"partition {self.partition.partition} of {self.partition.topic}"

    def _read_position(self, value: bytes) -> Position:
        stored = orjson.loads(value)
        refuse_if_newer(self._name, stored["format"], FORMAT)
        if stored["partitions"] != self._partitions:
            raise ServiceError(
                f"{self.partition.topic} was written with {stored['partitions']} partitions and now has "
                f"{self._partitions}, so its state is in the wrong places. Start afresh with a new `app`"
            )
        return Position(stored["offset"], stored["applied"], stored.get("queue_id"))
