"""The pipeline joined to its store: steps 1 to 3 of the commit protocol in docs/operations.md."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from stream_uir.model import state_codec
from stream_uir.model.counts import Counts
from stream_uir.model.messages import Json, Message
from stream_uir.model.updates import deletion_of
from stream_uir.runners.embedded.folder import folder_of
from stream_uir.runners.embedded.large_bodies import Decoded, decode
from stream_uir.runners.embedded.sources import FromSource, SourceStates
from stream_uir.runners.embedded.store import Store
from stream_uir.service import Health, Posted, Receipt
from stream_uir.settings import Settings
from stream_uir.stages.assembly.usage import page_messages, page_records
from stream_uir.stages.mining.job import MiningJob, MiningOutcome
from stream_uir.stages.pipeline import DATABASE_PREFIX, Pipeline
from uir_connectors.events import Event

_CONTROL, _USAGE = "control:", "usage:"


class Controls(NamedTuple):
    records: list[Message]


class Deletion(NamedTuple):
    entity: str


Input = Posted | Decoded | FromSource | Controls | Deletion | Sequence[Event]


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
        self._deleted: set[str] = set()
        self._counts_before_reload: Counts = Counter()
        settings = settings.for_stream()
        self.store = Store(
            folder_of(settings), settings.dead_letter_space, scopes_are_entities=settings.scope == "entity"
        )
        try:
            records = list(self.store.records())
            self.pipeline = self._restored(records, settings)
            self.sources = SourceStates(records, settings)
        except BaseException:
            self.store.close()
            raise

    def reconfigure(self, settings: Settings) -> None:
        """Builds the pipeline anew from the last commit, as a restart would. If that fails, the old one goes on."""
        old, self.pipeline = self.pipeline, self._restored(list(self.store.records()), settings)
        self._counts_before_reload += old.counts
        old.scopes.cancel_runs()

    def usage_messages(self) -> list[Message]:
        """For the start, when all the restored pages count as changed."""
        return page_messages(self.pipeline.usage.changed_pages(), 0)

    def database_records(self) -> list[tuple[str, bytes]]:
        return _with_prefix(self.store.records(), DATABASE_PREFIX)

    def apply(self, inputs: Sequence[Input], mined: Sequence[tuple[MiningJob, MiningOutcome]], caught_up: bool) -> Step:
        """Changes memory alone. Nothing that follows from it may be shown before `commit` returns."""
        now = self._clock()
        self.pipeline.rules.end_mutes(now)
        for job, outcome in mined:
            self.pipeline.publish(job, outcome, now)
        self._collect()
        receipts = [self._apply_one(given, now) for given in inputs]
        self.pipeline.tick(now, caught_up)
        jobs = self.pipeline.due(now, caught_up)
        self._collect()
        return Step(receipts, jobs)

    def commit(self, delivered: Mapping[str, int]) -> tuple[list[Message], set[str]]:
        """The messages that are now on disk, and the entities that no longer are.

        After a StorageError, all of it is kept for the next try.
        """
        self._changes.update(self.pipeline.changes())
        pages = self.pipeline.usage.changed_pages()
        self._changes.update(page_records(pages, _USAGE))
        self._messages += page_messages(pages, 0)
        if self._changes or self._messages or self._deleted or delivered != self._delivered:
            self.store.save(self._changes, self._messages, delivered, self._deleted)
        deleted, self._deleted = self._deleted, set()
        stored, self._messages, self._changes, self._delivered = self._messages, [], {}, delivered
        return stored, deleted

    def health(self) -> Health:
        assembler, scopes = self.pipeline.assembler, self.pipeline.scopes
        return Health(
            counts=self._counts_before_reload + self.pipeline.counts,
            entities=assembler.entities,
            open_windows=assembler.open_windows,
            intervals=scopes.intervals,
            nbytes=scopes.nbytes,
        )

    def _restored(self, records: list[tuple[str, bytes]], settings: Settings) -> Pipeline:
        pipeline = Pipeline(settings, paced=True)
        pipeline.restore(records, self._clock())
        pipeline.usage.restore(_with_prefix(records, _USAGE))
        controls = state_codec.checked(_with_prefix(records, _CONTROL), settings)
        self.controls = [Message("control", key, record) for key, record, _ in controls]
        for control in self.controls:
            pipeline.rules.follow_control(control)
        return pipeline

    def _apply_one(self, given: Input, now: int) -> Receipt:
        events: list[Event] = []
        if isinstance(given, Posted):
            events = decode(self.pipeline.intake, given, now)
        elif isinstance(given, Decoded):
            self.pipeline.intake.counts.update(given.counts)
            self._messages += given.dead_letters
            self.pipeline.apply(given.events, now)
            return Receipt(
                len(given.events), [letter for _, _, letter in given.dead_letters if letter] + self._collect()
            )
        elif isinstance(given, Controls):
            for control in given.records:
                self._changes[f"{_CONTROL}{control.key}"] = state_codec.encode(control.value) if control.value else None
                self._messages.append(control)
                self.pipeline.rules.follow_control(control)
        elif isinstance(given, Deletion):
            self._deleted.add(given.entity)
            events = [deletion_of(given.entity, now)]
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


def _with_prefix(records: Iterable[tuple[str, bytes]], prefix: str) -> list[tuple[str, bytes]]:
    return [(key.removeprefix(prefix), value) for key, value in records if key.startswith(prefix)]
