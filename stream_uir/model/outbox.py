"""What a stateful stage has produced since it was last drained."""

import logging
from collections import Counter

from stream_uir.model.counts import Counts
from stream_uir.model.messages import Message, dead_letter
from stream_uir.model.updates import ScopeUpdate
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
        self._labels_named: dict[str, set[str]] = {}
        self.counts: Counts = Counter()

    def refuse(self, event: Event, reason: str, detail: str, now: int) -> None:
        """The record is long gone by now, so the letter holds the event in a form that can be sent again."""
        self.counts["dead_letter", reason] += 1
        self.messages.append(dead_letter(reason, detail, encode_event(event), {"stage": self._stage}, format_time(now)))

    def warn_once(self, label: str, complaint: str) -> None:
        """`complaint` has a `%r` for the label. The counts tell of all the labels past the first few."""
        named = self._labels_named.setdefault(complaint, set())
        if label not in named and len(named) < _MOST_LABELS_NAMED:
            named.add(label)
            _log.warning(complaint, label)

    def drain(self) -> list[Message]:
        messages, self.messages = self.messages, []
        return messages

    def drain_updates(self) -> list[ScopeUpdate]:
        updates, self.updates = self.updates, _UpdatesByScope()
        return list(updates.values())
