"""Remembers the settings that each label's intervals were made with, since they cannot be made again."""

from math import inf
from typing import Any

from stream_uir.model import state_codec
from stream_uir.model.labels import LabelPolicies
from stream_uir.settings import Settings, SettingsError

_ALL_KINDS = ("name", "wanted", "weight", "min_duration", "max_utility")
_SIGNALS = (*_ALL_KINDS, "merge_gap", "max_duration", "max_outage", "stale_after")
_SHAPED_BY = {
    "Interval": _ALL_KINDS,
    "State": (*_SIGNALS, "invert"),
    "Reading": (*_SIGNALS, "above", "below", "hysteresis", "rate"),
}
_SETTING_NAMES = {"name": "rename", "wanted": "include or exclude"}
# Where labels come and go without end, the first ones stand for the rest.
_MOST_LABELS = 2000


class Provenance:
    """Only what shaped a stored label counts, so a threshold can be added for readings that were being ignored."""

    KEY = state_codec.record_key("provenance")

    def __init__(self, settings: Settings, policies: LabelPolicies) -> None:
        self._settings, self._policies = settings, policies
        self.used: set[tuple[str, str]] = set()
        self._stored_size = 0

    def add(self, label: str, kind: str) -> None:
        if len(self.used) < _MOST_LABELS:
            self.used.add((label, kind))

    def add_event(self, label: str, kind: str) -> None:
        """A reading that is judged by its source's threshold is shaped by the settings only as a state is."""
        policy = self._policies[label]
        self.add(label, "State" if kind == "Reading" and policy.above is None and policy.below is None else kind)

    def changes(self) -> list[state_codec.Record]:
        if len(self.used) == self._stored_size:
            return []
        self._stored_size = len(self.used)
        return [
            (self.KEY, state_codec.encode([[label, kind, self._shaping(label, kind)] for label, kind in self.used]))
        ]

    def check(self, settings: Settings) -> None:
        """Raises a `SettingsError` if the stored intervals cannot go on under those settings."""
        Provenance(settings, LabelPolicies(settings)).load([[*use, self._shaping(*use)] for use in self.used])

    def load(self, entries: list[Any]) -> None:
        for label, kind, before in sorted(entries, key=lambda entry: entry[:2]):
            now = self._shaping(label, kind)
            changed = [_SETTING_NAMES.get(name, name) for name in before if before[name] != now[name]]
            if changed and not self._settings.keep_old_intervals:
                raise SettingsError(
                    f"the stored intervals of {label!r} were made with another {' and '.join(changed)}, and cannot be "
                    "made again. Go back to the old setting; or give --keep-old-intervals, to apply the change to new "
                    f"events only; {state_codec.START_AFRESH}"
                )
            self.add(label, kind)

    def _shaping(self, label: str, kind: str) -> dict[str, Any]:
        policy = self._policies[label]
        if policy.max_duration == self._settings.history:
            policy = policy._replace(max_duration=None)
        shaping = {name: getattr(policy, name) for name in _SHAPED_BY[kind]}
        # JSON has no infinity.
        return {**shaping, "max_utility": None} if policy.max_utility == inf else shaping
