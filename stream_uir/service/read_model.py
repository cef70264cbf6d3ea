"""What the routes show: the live rules, and the latest alerts, mining runs and dead letters."""

from collections import Counter, OrderedDict
from collections.abc import Callable, Hashable, Iterable
from typing import Any

from stream_uir.model.dead_letters import names_in
from stream_uir.model.messages import Json, Message, split_rule_key
from stream_uir.service.control_view import ControlView
from uirminer.rules.order import rank_key

RECENT_ALERTS = 10_000
RECENT_SCOPES = 200
RECENT_DEAD_LETTERS = 50


class ReadModel:
    """Fed with messages in their order. One that is delivered again changes nothing."""

    def __init__(self) -> None:
        self.dead_letter_counts: Counter[str] = Counter()
        self.control = ControlView()
        # Most alerts scroll off unseen, so a runner may hold them back, undecoded, until someone asks.
        self.fetch_alerts: Callable[[], None] = lambda: None
        self._rules: dict[str, Json] = {}
        self._ranking: list[Json] | None = None
        self._alerts = _Latest(RECENT_ALERTS)
        self._mining = _Latest(RECENT_SCOPES)
        self._dead_letters = _Latest(RECENT_DEAD_LETTERS)

    def show(self, messages: Iterable[Message]) -> None:
        for topic, key, value in messages:
            if topic == "rules":
                self._show_rule(key or "", value)
            elif topic == "control":
                self.control.show(key or "", value)
            elif value is None:
                continue
            elif topic == "alerts":
                self._alerts.add((value["id"], value["status"]), value)
            elif topic == "metrics":
                self._mining.pop(value["scope"], None)
                self._mining.add(value["scope"], value)
            elif value["id"] not in self._dead_letters:
                self.dead_letter_counts[value["reason"]] += 1
                self._dead_letters.add(value["id"], {k: v for k, v in value.items() if k != "original_base64"})

    def forget(self, is_deleted: Callable[[str], bool], *, scopes_are_entities: bool) -> None:
        """Drops what is shown of deleted entities. Their rules are retired or updated by messages."""
        self._alerts.drop(lambda alert: is_deleted(alert["entity"]))
        self._dead_letters.drop(lambda letter: any(map(is_deleted, names_in(letter))))
        if scopes_are_entities:
            self._mining.drop(lambda run: is_deleted(run["scope"]))

    def rules(self) -> list[Json]:
        """Ranked. The list is never changed afterwards, so a slow reader can hold on to it."""
        if self._ranking is None:
            self._ranking = sorted(self._rules.values(), key=_rank)
        return self._ranking

    def alerts(self) -> list[Json]:
        self.fetch_alerts()
        return self._alerts.newest_first()

    def mining(self) -> list[Json]:
        return self._mining.newest_first()

    def dead_letters(self) -> list[Json]:
        return self._dead_letters.newest_first()

    def _show_rule(self, key: str, message: Json | None) -> None:
        self._ranking = None
        if message is None or message["change"] == "retired":
            self._rules.pop(key, None)
            return
        self._rules[key] = message["rule"] | {
            "scope": split_rule_key(key)[0],
            "version": message["version"],
            "alerting": message["alerting"],
            "examples": message["examples"],
        }


class _Latest(OrderedDict[Hashable, Json]):
    def __init__(self, most: int) -> None:
        super().__init__()
        self._most = most

    def add(self, key: Hashable, value: Json) -> None:
        self[key] = value
        if len(self) > self._most:
            self.popitem(last=False)

    def drop(self, is_unwanted: Callable[[Json], bool]) -> None:
        for key in [key for key, value in self.items() if is_unwanted(value)]:
            del self[key]

    def newest_first(self) -> list[Json]:
        return list(reversed(self.values()))


def _rank(rule: Json) -> tuple[Any, ...]:
    return *rank_key(rule), rule["scope"]
