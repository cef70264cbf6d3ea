"""The three stages chained in one process, as the embedded service and `replay` run them."""

from collections.abc import Iterable

from stream_uir.alerts.rulebook import RuleBook
from stream_uir.model.counts import Counts
from stream_uir.model.messages import Message
from stream_uir.model.state_codec import Record
from stream_uir.settings import Settings
from stream_uir.stages.assembly.assembler import Assembler
from stream_uir.stages.assembly.usage import UsageTracker
from stream_uir.stages.intake import Intake
from stream_uir.stages.mining.job import MiningJob, MiningOutcome
from stream_uir.stages.mining.stage import MiningStage
from uir_connectors.events import Event

_ASSEMBLER, DATABASE_PREFIX = "assemble:", "database:"


class Pipeline:
    def __init__(self, settings: Settings, *, durable: bool = True, paced: bool = False) -> None:
        self._durable = durable
        self.rules = RuleBook(settings)
        self.intake = Intake(settings)
        self.assembler = Assembler(settings, self.rules, durable=durable)
        self.scopes = MiningStage(settings, durable=durable, paced=paced)
        self.usage = UsageTracker(settings, self.assembler, self.rules)
        self._messages: list[Message] = []

    @property
    def counts(self) -> Counts:
        return self.intake.counts + self.assembler.counts + self.scopes.counts

    def apply(self, events: Iterable[Event], now: int) -> None:
        events = list(events)
        self.assembler.apply(events, now)
        if self._durable:
            self.usage.note_events(events)
        self.forward(now)

    def tick(self, now: int, caught_up: bool) -> None:
        self.assembler.tick(now, caught_up)
        self.forward(now)

    def due(self, now: int, caught_up: bool) -> list[MiningJob]:
        jobs = self.scopes.due(now, caught_up)
        self.forward(now)
        return jobs

    def publish(self, job: MiningJob, outcome: MiningOutcome, now: int) -> None:
        self.scopes.publish(job, outcome, now)
        self.forward(now)

    def forward(self, now: int) -> None:
        """Moves what each stage has produced to the next, and rules back to the assembler."""
        self._messages += self.assembler.drain()
        updates = self.assembler.drain_updates()
        if self._durable:
            self.usage.note_updates(updates)
        for update in updates:
            self.scopes.apply(update, now)
        if messages := self.scopes.drain():
            self._messages += messages
            self._follow(messages)

    def drain(self) -> list[Message]:
        messages, self._messages = self.intake.drain() + self._messages, []
        return messages

    def changes(self) -> list[Record]:
        assembler = [(_ASSEMBLER + key, value) for key, value in self.assembler.changes()]
        return assembler + [(DATABASE_PREFIX + key, value) for key, value in self.scopes.changes()]

    def restore(self, records: Iterable[tuple[str, bytes]], now: int) -> None:
        everything = list(records)
        for prefix, stage in ((_ASSEMBLER, self.assembler), (DATABASE_PREFIX, self.scopes)):
            stage.restore(((key[len(prefix) :], value) for key, value in everything if key.startswith(prefix)), now)
        self._follow(self.scopes.published())

    def _follow(self, messages: Iterable[Message]) -> None:
        for topic, key, value in messages:
            if topic == "rules" and key is not None:
                self.rules.follow(key, value)
