"""The pipeline joined to its store: steps 1 to 3 of the commit protocol in docs/operations.md."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from stream_uir.model.messages import Json, Message
from stream_uir.runners.embedded.folder import folder_of
from stream_uir.runners.embedded.sources import FromSource, SourceStates
from stream_uir.runners.embedded.store import Store
from stream_uir.service import Health, Posted, Receipt
from stream_uir.settings import Settings
from stream_uir.stages.mining.job import MiningJob, MiningOutcome
from stream_uir.stages.pipeline import Pipeline
from uir_connectors.events import Event

Input = Posted | FromSource | Sequence[Event]


class Step(NamedTuple):
    receipts: list[Receipt]
    jobs: list[MiningJob]


class Processor:
    """Blocks on the processor and the disk, and belongs to the one thread that made it."""

    def __init__(self, settings: Settings, clock: Callable[[], int]) -> None:
        self._clock = clock
        self._changes: dict[str, bytes | None] = {}
        self._messages: list[Message] = []
        self._delivered: Mapping[str, int] | None = None
        self.pipeline = Pipeline(settings.for_stream(), paced=True)
        self.store = Store(folder_of(settings), settings.dead_letter_space)
        try:
            records = list(self.store.records())
            self.pipeline.restore(records, clock())
            self.sources = SourceStates(records, settings)
        except BaseException:
            self.store.close()
            raise

    def apply(self, inputs: Sequence[Input], mined: Sequence[tuple[MiningJob, MiningOutcome]], caught_up: bool) -> Step:
        """Changes memory alone. Nothing that follows from it may be shown before `commit` returns."""
        now = self._clock()
        for job, outcome in mined:
            self.pipeline.publish(job, outcome, now)
        self._collect()
        receipts = [self._apply_one(given, now) for given in inputs]
        self.pipeline.tick(now, caught_up)
        jobs = self.pipeline.due(now, caught_up)
        self._collect()
        return Step(receipts, jobs)

    def commit(self, delivered: Mapping[str, int]) -> list[Message]:
        """The messages that are now on disk. After a StorageError, all of it is kept for the next try."""
        self._changes.update(self.pipeline.changes())
        if self._changes or self._messages or delivered != self._delivered:
            self.store.save(self._changes, self._messages, delivered)
        stored, self._messages, self._changes, self._delivered = self._messages, [], {}, delivered
        return stored

    def health(self) -> Health:
        assembler, scopes = self.pipeline.assembler, self.pipeline.scopes
        return Health(
            counts=self.pipeline.counts,
            entities=assembler.entities,
            open_windows=assembler.open_windows,
            intervals=scopes.intervals,
            nbytes=scopes.nbytes,
        )

    def _apply_one(self, given: Input, now: int) -> Receipt:
        if isinstance(given, Posted):
            source = {"route": "/v1/events", "received_ns": str(now)}
            events = self.pipeline.intake.take(
                [given.body], lambda _: source, now, given.entity or "default", given.input_format
            )
        elif isinstance(given, FromSource):
            source = {"source": given.source, "received_ns": str(now)}
            self.pipeline.intake.account_for(given.fetched.batch, source, now)
            events = self.pipeline.intake.admit(given.fetched.batch.events, source, now)
            # On Kafka, each of these events is a record of the input topic.
            self.pipeline.intake.counts["record", ""] += len(given.fetched.batch.events)
            self._changes.update(self.sources.note(*given))
        else:
            events = self.pipeline.intake.admit(list(given), {"route": "in process"}, now)
        self.pipeline.apply(events, now)
        return Receipt(len(events), self._collect())

    def _collect(self) -> list[Json]:
        """Moves the pipeline's messages to the next commit, and returns the dead letters among them."""
        messages = self.pipeline.drain()
        self._messages += messages
        return [value for topic, _, value in messages if topic == "dead-letter" and value]
