"""What the settings and the signals' levels mean for a home that is read from Home Assistant."""

from stream_uir.model.labels import LabelPolicies, matches
from stream_uir.settings import Settings
from uir_connectors.clients.home_assistant.source import Levels


class SettingsWishes:
    def __init__(self, settings: Settings) -> None:
        self._settings, self._policies = settings, LabelPolicies(settings)

    def excludes(self, label: str) -> bool:
        return not self._policies[label].wanted

    def names(self, label: str) -> bool:
        return label in self._settings.labels or label in self._settings.include

    def asks_for_readings(self, label: str) -> bool:
        tables = [table for pattern, table in self._settings.labels.items() if matches(label, (pattern,))]
        if any(table.above is not None or table.below is not None for table in tables):
            return True
        return bool(self._settings.include) and self.has_threshold(label)

    def has_threshold(self, label: str) -> bool:
        policy = self._policies[label]
        return policy.above is not None or policy.below is not None


def power_levels(times: list[int], values: list[float]) -> Levels | None:
    from stream_uir.inspection.levels import suggest

    suggestion = suggest(times, values) if values else None
    return Levels(suggestion.above, suggestion.merge_gap, suggestion.min_duration) if suggestion else None
