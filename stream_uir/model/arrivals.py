"""Tells which stored labels can still arrive under today's settings. A prediction of any other would always miss."""

from collections.abc import Collection

from stream_uir.model.labels import LabelPolicies, matches
from stream_uir.settings import Settings


class Arrivals:
    """Stored labels are as the rules spell them: after `rename`, and as `label=state` for a named state."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._policies = LabelPolicies(settings)
        self._without_threshold: set[str] = set()
        self._new_names = {table.rename for table in settings.labels.values() if table.rename}

    def note_sources(self, used: Collection[tuple[str, str]]) -> bool:
        """Takes the sources' labels, each with its kind of event. True if that changes what is possible."""
        lost, kept = set(), set()
        for label, kind in used:
            policy = self._policies[label]
            if kind == "Reading" and policy.above is None and policy.below is None:
                lost.add(policy.name)
            # A gap in readings comes as a state, and makes no interval.
            elif kind != "State" or (label, "Reading") not in used:
                kept.add(policy.name)
        new = lost - kept - self._without_threshold
        self._without_threshold |= new
        # A name that `rename` gives is taken to come only that way, unless a source has been seen to use it too.
        also_sent = self._new_names & {label for label, _ in used}
        self._new_names -= also_sent
        return bool(new or also_sent)

    def note_source_threshold(self, label: str) -> bool:
        """True if that changes what is possible."""
        name = self._policies[label].name
        was_without = name in self._without_threshold
        self._without_threshold.discard(name)
        return was_without

    def is_possible(self, label: str) -> bool:
        # A signal's own name may hold `=`, so every cut is tried.
        signals = [label[:at] for at, character in enumerate(label) if character == "="]
        if label in self._without_threshold or any(map(self._is_turned_away, signals)):
            return False
        return any(map(self._is_made, (label, *signals)))

    def _is_made(self, name: str) -> bool:
        """Whether some label that is wanted ends up under this name."""
        policy = self._policies[name]
        if policy.wanted and policy.name == name and name not in self._new_names:
            return True
        for pattern, table in self._settings.labels.items():
            if table.rename == name and not matches(name, self._settings.exclude):
                # Which labels a pattern will meet is unknown, so only a plain name can be ruled out.
                is_plain = not set(pattern) & set("*?[")
                if self._policies[pattern].wanted or not (is_plain or matches(pattern, self._settings.exclude)):
                    return True
        return False

    def _is_turned_away(self, signal: str) -> bool:
        is_named = matches(signal, self._settings.exclude) or self._policies[signal].name != signal
        return is_named and not self._is_made(signal)
