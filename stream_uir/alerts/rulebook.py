"""Follows the published rules, and gives each entity the matcher for their kind."""

from stream_uir.alerts.matcher import Matcher
from stream_uir.alerts.window.matcher import WindowMatcher
from stream_uir.alerts.window.rules import WindowRules
from stream_uir.model.labels import matches
from stream_uir.model.messages import Json, split_rule_key
from stream_uir.model.open_windows import OpenWindows
from stream_uir.settings import Settings


def may_alert(rule: Json, settings: Settings) -> bool:
    return (
        (settings.alert_rules == "all" or (settings.alert_rules == "informative" and rule["informative"]))
        and rule["support"] >= settings.alert_min_support
        and (not settings.alert_labels or any(matches(label, settings.alert_labels) for label in rule["consequent"]))
    )


class RuleBook:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.live = WindowRules()

    def follow(self, key: str, message: Json | None) -> None:
        """Takes a record of the rules topic."""
        self.live.put(*split_rule_key(key), message if message and self._alerts(message) else None)

    def matcher(self, scope: str, windows: OpenWindows) -> Matcher:
        return WindowMatcher(self._settings, windows, self.live, scope)

    def _alerts(self, message: Json) -> bool:
        if message["change"] == "retired":
            return False
        probability = message["alerting"]["probability"]
        likely = probability is not None and probability >= self._settings.alert_min_probability
        return likely and may_alert(message["rule"], self._settings)
