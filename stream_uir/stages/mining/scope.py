"""One scope: its window database, the rules last published for it, and how their predictions have fared."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from stream_uir.model import state_codec
from stream_uir.model.grid import Grid
from stream_uir.model.messages import Json, Message, envelope, rule_key
from stream_uir.model.updates import EARLIEST, LATEST
from stream_uir.settings import Settings
from stream_uir.stages.mining.calibration import Forecast
from stream_uir.stages.mining.database import WindowDatabase
from stream_uir.stages.mining.job import MiningJob, MiningOutcome, RuleChange
from uir_connectors.values.times import format_time
from uirminer import Hints

# A rule near a threshold comes and goes, and keeps its record while it is among this many.
_RETIRED_TALLIES = 1000


class Scope:
    def __init__(self, name: str, settings: Settings, grid: Grid) -> None:
        self.name, self._settings = name, settings
        self.database = WindowDatabase(settings, grid)
        self.published: dict[str, Json] = {}
        self.job: MiningJob | None = None
        self.version = 0
        # The period of `every` in which it was last mined, or in which its clock started.
        self.period = LATEST
        self.last_interval_at = self.last_update_at = EARLIEST
        self._signals: dict[str, int] = {}
        self._tallies: dict[str, tuple[int, int]] = {}
        self._forecasts: dict[str, Forecast] = {}
        self._hints = Hints()
        self._changed_rules: set[str] = set()
        self._alerting_changed = False

    def note(self, outcomes: list[tuple[str, int, int]], signals: dict[str, int]) -> None:
        for rule_id, confirmed, missed in outcomes:
            before = self._tallies.get(rule_id, (0, 0))
            self._tallies[rule_id] = before[0] + confirmed, max(0, before[1] + missed)
        if outcomes or not signals.items() <= self._signals.items():
            self._signals.update(signals)
            self._alerting_changed = True

    def start_job(self) -> MiningJob:
        snapshot = self.database.snapshot()
        self._signals = {label: gap for label, gap in self._signals.items() if label in self.database.labels}
        self.job = MiningJob(
            self.name,
            self._settings,
            snapshot,
            self.published,
            dict(self._tallies),
            self._forecasts,
            dict(self._signals),
            self._hints,
        )
        return self.job

    def publish(self, outcome: MiningOutcome, now: int) -> list[Message]:
        self.job, self._forecasts = None, outcome.forecasts
        self.version += 1
        time = format_time(now)
        messages = [message for change in outcome.changes for message in self._announce(change, time)]
        for rule_id in [rule_id for rule_id in self._tallies if rule_id not in self.published][:-_RETIRED_TALLIES]:
            del self._tallies[rule_id]
        changes = Counter(change.change for change in outcome.changes)
        mining = envelope(
            "mining",
            id=f"{self.name}/{self.version}",
            scope=self.name,
            version=self.version,
            time=time,
            rules=len(self.published),
            **outcome.figures,
            **{change: changes[change] for change in ("new", "updated", "retired")},
        )
        return [*messages, Message("metrics", self.name, mining)]

    def drop_examples_of(self, entity: str, now: int) -> list[Message]:
        """Publishes at once the rules that had it among their examples. Their figures follow with the next run."""
        changes = []
        for last in self.published.values():
            examples = [example for example in last["examples"] if example["entity"] != entity]
            if len(examples) < len(last["examples"]):
                changes.append(RuleChange("updated", last["rule"], last["alerting"], examples))
        self.version += bool(changes)
        return [message for change in changes for message in self._announce(change, format_time(now))]

    def abandon_run(self) -> None:
        """The past itself has changed, so neither the run under way nor earlier forecasts can be trusted."""
        if self.job is not None:
            self.job.supersede()
        # That run may still be reading the dictionary that it was given.
        self.published, self._forecasts = dict(self.published), {}
        self.period = EARLIEST

    def dissolve(self, now: int) -> list[Message]:
        """Retires every rule, and empties the database."""
        self.database.clear()
        self.version += 1
        retirements = [RuleChange("retired", last["rule"], last["alerting"], []) for last in self.published.values()]
        return [message for change in retirements for message in self._announce(change, format_time(now))]

    def changes(self, *, dissolved: bool = False) -> Iterator[state_codec.Record]:
        head = [self.version, self.last_update_at, self.database.dump_tail()]
        yield state_codec.record_key("scope", self.name), None if dissolved else state_codec.encode(head)
        if self._alerting_changed or dissolved:
            alerting = None if dissolved else state_codec.encode([self._tallies, self._signals])
            yield state_codec.record_key("alerting", self.name), alerting
        for number, segment in self.database.segment_changes():
            yield state_codec.record_key("segment", self.name, number), segment
        for rule_id in self._changed_rules:
            message = self.published.get(rule_id)
            yield state_codec.record_key("rule", self.name, rule_id), state_codec.encode(message) if message else None
        self._changed_rules, self._alerting_changed = set(), False

    def load(self, records: dict[str, dict[Any, tuple[Any, bytes]]]) -> None:
        """Takes its records by kind, then by segment number or rule id."""
        self.version, self.last_update_at, tail = records["scope"][None][0]
        self.database.load(tail, records.get("segment", {}))
        self.published = {rule_id: message for rule_id, (message, _) in records.get("rule", {}).items()}
        if "alerting" in records:
            tallies, self._signals = records["alerting"][None][0]
            self._tallies = {rule_id: (confirmed, missed) for rule_id, (confirmed, missed) in tallies.items()}

    def _announce(self, change: RuleChange, time: str) -> Iterator[Message]:
        rule_id = change.rule["id"]
        key = rule_key(self.name, rule_id)
        message = envelope("rule", id=f"{key}/{self.version}", scope=self.name, version=self.version, time=time)
        message.update(change._asdict())
        self._changed_rules.add(rule_id)
        yield Message("rules", key, message)
        if change.change == "retired":
            del self.published[rule_id]
            yield Message("rules", key, None)
        else:
            self.published[rule_id] = message
