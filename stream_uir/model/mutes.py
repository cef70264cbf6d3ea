"""A mute silences the alerts of a rule, or of every rule that holds a label. Mining goes on as before."""

from hashlib import blake2b
from typing import NamedTuple

from stream_uir.model.labels import matches
from stream_uir.model.messages import Json


class Mute(NamedTuple):
    """It has a rule's id or a label pattern. With no `scope` it holds in all of them, and with no `until` for good."""

    rule: str | None = None
    label: str | None = None
    scope: str | None = None
    until: int | None = None
    comment: str = ""

    @property
    def id(self) -> str:
        """Depends only on what is muted, so muting it again replaces the earlier mute."""
        return blake2b(repr((self.rule, self.label, self.scope)).encode(), digest_size=6).hexdigest()

    def has_ended(self, now: int) -> bool:
        return self.until is not None and self.until <= now

    def covers(self, scope: str, rule: Json) -> bool:
        if self.scope not in (None, scope):
            return False
        if self.label is None:
            return bool(self.rule == rule["id"])
        return any(matches(label, (self.label,)) for label in (*rule["antecedent"], *rule["consequent"]))

    @classmethod
    def load(cls, stored: Json) -> "Mute":
        return cls(*(stored[name] for name in cls._fields))
