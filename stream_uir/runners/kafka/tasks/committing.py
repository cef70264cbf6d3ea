"""The commit protocol, shared by the readers and the stages. docs/kafka.md numbers its steps as they are here."""

import asyncio
import logging
from collections import Counter
from collections.abc import AsyncIterator, Callable, Iterable, Iterator
from contextlib import asynccontextmanager
from itertools import chain
from typing import NamedTuple

import orjson

from stream_uir.model.counts import Counts
from stream_uir.model.messages import Message
from stream_uir.model.names import LabelNames
from stream_uir.runners.kafka.state.topics import Topics
from uir_connectors.clients.kafka import TRANSACTION_SECONDS, Connection, Offsets, ProducerRecord, Transactions

# Kafka forgets offsets that are not committed again, by default after a week, and the watermarks go by them.
SECONDS_BETWEEN_RENEWALS = 3600
_SECONDS_TO_FINISH = 5

log = logging.getLogger(__name__)


class Work(NamedTuple):
    """All that came of some input. `records` are batches for the next stage, and changes of state."""

    messages: list[Message]
    records: Iterable[ProducerRecord]
    offsets: Offsets
    counts: Counts


class Committer:
    """Holds commits back while the group rebalances, so that none is cut off between its end and its report."""

    def __init__(self, connection: Connection, topics: Topics, report: Callable[[list[Message]], None]) -> None:
        self.counts: Counts = Counter()
        self._connection, self._topics, self._report = connection, topics, report
        # Committed as the metadata of the group's offsets.
        self.note = ""
        self.names = LabelNames()
        self._timeout_seconds = TRANSACTION_SECONDS
        self._allowed = asyncio.Event()
        self._under_way: set[asyncio.Future[None]] = set()

    @property
    def is_allowed(self) -> bool:
        return self._allowed.is_set()

    def allow(self) -> None:
        self._allowed.set()

    async def hold(self) -> None:
        """Returns when the commits under way have ended, or have had their time."""
        self._allowed.clear()
        if self._under_way:
            await asyncio.wait(self._under_way, timeout=_SECONDS_TO_FINISH)

    @asynccontextmanager
    async def claim(self, name: str) -> AsyncIterator[Transactions]:
        """Step 1: shuts the former owner out, and aborts what it left open."""
        await self._until_allowed()
        transactional_id = f"{self._topics.group}.{name}"
        async with Transactions.open(self._connection, transactional_id, self._timeout_seconds) as transactions:
            if transactions.timeout_seconds < self._timeout_seconds:
                self._timeout_seconds = transactions.timeout_seconds
                log.warning(
                    "the broker's transaction.max.timeout.ms is under %d, so each commit has only %d s. "
                    "If commits of very many rules time out, raise it",
                    TRANSACTION_SECONDS * 1000,
                    self._timeout_seconds,
                )
            yield transactions

    async def commit(self, transactions: Transactions, work: Work) -> None:
        await self._until_allowed()
        ended = asyncio.get_running_loop().create_future()
        self._under_way.add(ended)
        try:
            await transactions.begin()
            # Step 4.
            await transactions.send(chain(self._encoded(work.messages), work.records))
            # Step 5.
            if work.offsets:
                await transactions.send_offsets(self._topics.group, work.offsets, self.note)
            # Step 6.
            await transactions.commit()
            # Step 7.
            self.counts.update(work.counts)
            self._report(work.messages)
        finally:
            self._under_way.remove(ended)
            ended.set_result(None)

    async def _until_allowed(self) -> None:
        while not self._allowed.is_set():
            await self._allowed.wait()

    def _encoded(self, messages: Iterable[Message]) -> Iterator[ProducerRecord]:
        for output, key, value in messages:
            encoded = orjson.dumps(self.names.applied(value)) if value else None
            yield ProducerRecord(self._topics.outputs[output], key.encode() if key else None, encoded)
