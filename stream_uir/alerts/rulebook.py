"""Follows the published rules, and gives each entity the matcher for their kind."""

import logging
from collections.abc import Collection

from stream_uir.alerts.correction import EntityCorrection
from stream_uir.alerts.matcher import Matcher
from stream_uir.alerts.timed.matcher import TimedMatcher
from stream_uir.alerts.timed.rules import TimedRules
from stream_uir.alerts.window.matcher import WindowMatcher
from stream_uir.alerts.window.rules import WindowRules
from stream_uir.model.arrivals import Arrivals
from stream_uir.model.control import MUTE, split_control_key
from stream_uir.model.labels import matches
from stream_uir.model.messages import Json, Message, split_rule_key
from stream_uir.model.mutes import Mute
from stream_uir.model.open_windows import OpenWindows
from stream_uir.settings import Settings

_log = logging.getLogger(__name__)


def may_alert(rule: Json, settings: Settings) -> bool:
    return (
        (settings.alert_rules == "all" or (settings.alert_rules == "informative" and rule["informative"]))
        and rule["support"] >= settings.alert_min_support
        and (not settings.alert_labels or any(matches(label, settings.alert_labels) for label in rule["consequent"]))
    )


class RuleBook:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.live = TimedRules(settings.timezone) if settings.within else WindowRules()
        # The rules that were published with a probability, whether or not they may raise alerts at present.
        self._candidates: dict[str, Json] = {}
        self._mutes: dict[str, Mute] = {}
        self._arrivals = Arrivals(settings)
        self._can_arrive: dict[str, bool] = {}

    def with_settings(self, settings: Settings) -> "RuleBook":
        """The same rules and mutes, for the matchers that are made after a reload."""
        book = RuleBook(settings)
        book._candidates, book._mutes = dict(self._candidates), dict(self._mutes)
        book._review()
        return book

    def follow(self, key: str, message: Json | None) -> None:
        """Takes a record of the rules topic."""
        if message and message["change"] != "retired" and message["alerting"]["probability"] is not None:
            self._candidates[key] = message
        else:
            self._candidates.pop(key, None)
        self._put(key)

    def follow_control(self, record: Message) -> None:
        kind, name = split_control_key(record.key or "")
        if kind == MUTE:
            self.set_mute(name, Mute.load(record.value) if record.value else None)

    def set_mute(self, mute_id: str, mute: Mute | None) -> None:
        changed = [each for each in (self._mutes.pop(mute_id, None), mute) if each]
        if mute:
            self._mutes[mute_id] = mute
        for key, message in self._candidates.items():
            if any(each.covers(split_rule_key(key)[0], message["rule"]) for each in changed):
                self._put(key)

    def end_mutes(self, now: int) -> None:
        """Mutes go by the wall clock."""
        for mute_id in [mute_id for mute_id, mute in self._mutes.items() if mute.has_ended(now)]:
            self.set_mute(mute_id, None)

    def note_sources(self, used: Collection[tuple[str, str]]) -> None:
        """Takes the labels that stored intervals were made from, each with its kind of event."""
        if self._arrivals.note_sources(used):
            self._can_arrive.clear()
            self._review()

    def note_source_threshold(self, label: str) -> None:
        """The label's source gives its readings a threshold, so they need none from the settings."""
        if self._arrivals.note_source_threshold(label):
            self._can_arrive.clear()
            self._review()

    def silences(self, scope: str, rule: Json) -> bool:
        """Whether the rule is muted, or predicts a label that can no longer arrive."""
        for label in rule["consequent"]:
            if label not in self._can_arrive:
                self._can_arrive[label] = self._arrivals.is_possible(label)
                if not self._can_arrive[label]:
                    _log.warning("%r cannot arrive under the present settings, so no alert predicts it", label)
            if not self._can_arrive[label]:
                return True
        return bool(self._mutes) and any(mute.covers(scope, rule) for mute in self._mutes.values())

    def matcher(self, scope: str, windows: OpenWindows, correction: EntityCorrection) -> Matcher:
        if isinstance(self.live, TimedRules):
            return TimedMatcher(self._settings, self.live, scope, correction)
        return WindowMatcher(self._settings, windows, self.live, scope, correction)

    def _review(self) -> None:
        for key in self._candidates:
            self._put(key)

    def _put(self, key: str) -> None:
        (scope, rule_id), message = split_rule_key(key), self._candidates.get(key)
        self.live.put(scope, rule_id, message if message and self._alerts(scope, message) else None)

    def _alerts(self, scope: str, message: Json) -> bool:
        likely = message["alerting"]["probability"] >= self._settings.alert_min_probability
        return likely and may_alert(message["rule"], self._settings) and not self.silences(scope, message["rule"])
