"""What a stateful stage has produced since it was last drained."""

import logging
from collections import Counter

from stream_uir.model.counts import Counts
from stream_uir.model.dead_letters import MOST_SINGLE_LETTERS, bundled_letters
from stream_uir.model.messages import Message, dead_letter
from stream_uir.model.updates import EVERY_SCOPE, Row, ScopeUpdate
from uir_connectors.encoding import encode_event
from uir_connectors.events import Event
from uir_connectors.values.times import format_time

_log = logging.getLogger(__name__)
_MOST_LABELS_NAMED = 20


class _UpdatesByScope(dict[str, ScopeUpdate]):
    def __missing__(self, scope: str) -> ScopeUpdate:
        update = self[scope] = ScopeUpdate(scope, [], {}, [], {})
        return update


class Outbox:
    def __init__(self, stage: str) -> None:
        self._stage = stage
        self.messages: list[Message] = []
        self.updates = _UpdatesByScope()
        self._earlier_updates: list[ScopeUpdate] = []
        self._refusals = 0
        # For each reason: the first detail, the time, and the events that will share letters.
        self._bundles: dict[str, tuple[str, int, list[bytes]]] = {}
        self._labels_named: dict[str, set[str]] = {}
        self.counts: Counts = Counter()

    def refuse(self, event: Event, reason: str, detail: str, now: int) -> None:
        """The record is long gone by now, so the letter holds the event in a form that can be sent again."""
        self.counts["dead_letter", reason] += 1
        self._refusals += 1
        original = encode_event(event)
        if self._refusals <= MOST_SINGLE_LETTERS:
            self.messages.append(dead_letter(reason, detail, original, {"stage": self._stage}, format_time(now)))
        else:
            self._bundles.setdefault(reason, (detail, now, []))[2].append(original)

    def to_every_scope(self, row: Row) -> None:
        """The row reaches each scope after all that has been put out so far, and before all that follows."""
        self._earlier_updates = [*self.drain_updates(), ScopeUpdate(EVERY_SCOPE, [row], {}, [], {})]

    def warn_once(self, label: str, complaint: str) -> None:
        """`complaint` has a `%r` for the label. The counts tell of all the labels past the first few."""
        named = self._labels_named.setdefault(complaint, set())
        if label not in named and len(named) < _MOST_LABELS_NAMED:
            named.add(label)
            _log.warning(complaint, label)

    def drain(self) -> list[Message]:
        messages, self.messages = self.messages, []
        if self._refusals:
            for reason, (detail, now, events) in self._bundles.items():
                messages += bundled_letters(reason, detail, events, {"stage": self._stage}, format_time(now))
            self._refusals, self._bundles = 0, {}
        return messages

    def drain_updates(self) -> list[ScopeUpdate]:
        updates = [*self._earlier_updates, *self.updates.values()]
        self._earlier_updates, self.updates = [], _UpdatesByScope()
        return updates
