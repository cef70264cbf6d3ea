"""What passes between a runner and the service."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from stream_uir.model.messages import Json

Reason = Literal[
    "bad_request",
    "unauthorized",
    "forbidden",
    "unknown_route",
    "too_slow",
    "too_large",
    "bad_encoding",
    "busy",
    "unavailable",
    "storage",
]
# Alertmanager sends again after a 5xx but not after a 429, so being busy is a 503.
STATUS_OF: dict[Reason, int] = {
    "bad_request": 400,
    "unauthorized": 401,
    "forbidden": 403,
    "unknown_route": 404,
    "too_slow": 408,
    "too_large": 413,
    "bad_encoding": 415,
    "busy": 503,
    "unavailable": 503,
    "storage": 507,
}


class RequestRefused(Exception):
    """A request that is turned down, counted by its reason. The text goes to the caller."""

    def __init__(self, reason: Reason, text: str) -> None:
        super().__init__(text)
        self.reason = reason


class Posted(NamedTuple):
    """A request's body, decompressed and within the size limit."""

    body: bytes
    input_format: str | None = None
    entity: str | None = None


class Receipt(NamedTuple):
    """What became of a body that is now safely stored. `events` is None if it was relayed without being decoded."""

    events: int | None = None
    dead_letters: Sequence[Json] = ()


@dataclass(frozen=True)
class Health:
    """A runner's present state. `counts` sums its stages' counts since the process started, and never falls."""

    not_ready: str | None = None
    unhealthy: str | None = None
    warnings: Sequence[str] = ()
    counts: Counter[tuple[str, str]] = field(default_factory=Counter)
    lag: int | None = None
    entities: int = 0
    open_windows: int = 0
    intervals: int = 0
    nbytes: int = 0

    def by_reason(self, outcome: str) -> dict[str, int]:
        return {reason: count for (counted, reason), count in self.counts.items() if counted == outcome}

    @property
    def events(self) -> int:
        return sum(self.by_reason("in").values())
