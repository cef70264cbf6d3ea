"""What the settings say about each label."""

from collections import Counter
from collections.abc import Sequence
from fnmatch import fnmatchcase
from math import inf
from typing import NamedTuple

from stream_uir.settings import Settings
from stream_uir.settings.signals import LabelSettings

_MOST_REMEMBERED = 100_000
_MOST_LISTED = 8
NO_THRESHOLD = (
    "readings of {} are ignored, as they have no threshold: give --above or --below, or put one in a "
    '[labels."pattern"] table of the --config file. In a file, --above auto finds them, and `stream-uir inspect` '
    "shows them"
)


class LabelPolicy(NamedTuple):
    name: str
    wanted: bool
    above: float | None
    below: float | None
    hysteresis: float
    weight: float
    merge_gap: int
    min_duration: int
    max_duration: int | None
    max_utility: float
    max_outage: int
    stale_after: int | None
    invert: bool
    rate: bool
    signal: str
    """The label under which its samples are assembled. An old name and its new one share it."""
    keeps_states: bool
    """`include` names it in full, so it is not set aside for having ever new states."""


def matches(label: str, patterns: tuple[str, ...]) -> bool:
    # The plain comparison lets a label with brackets be named as it is.
    return any(label == pattern or fnmatchcase(label, pattern) for pattern in patterns)


def listed(labels: Sequence[str]) -> str:
    more = len(labels) - _MOST_LISTED
    return ", ".join(map(repr, labels[:_MOST_LISTED])) + (f" and {more:,} more" if more > 0 else "")


class LabelPolicies(dict[str, LabelPolicy]):
    """Looks up a label as the source spells it. Every table that matches applies, later ones over earlier ones."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._old_names = _old_names(settings)
        self._other_names = self._old_names | {old: new for new, old in self._old_names.items()}
        self._named_in_full = tuple(pattern for pattern in settings.include if "*" not in pattern)

    def table_applies(self, pattern: str, label: str) -> bool:
        """An old name and its new one share their tables."""
        return matches(label, (pattern,)) or matches(self._other_names.get(label, label), (pattern,))

    def __missing__(self, label: str) -> LabelPolicy:
        settings = self._settings
        chosen = {name: getattr(settings, name, None) for name in LabelSettings.model_fields}
        if settings.above == "auto":
            chosen["above"] = None
        for pattern, table in settings.labels.items():
            if self.table_applies(pattern, label):
                if table.above is not None or table.below is not None:
                    chosen.update(above=None, below=None)
                chosen.update(table.model_dump(exclude_unset=True))
        name = chosen.pop("rename") or label
        spellings = (label, name)
        # An exported interval comes back under its stored name, which is the new one and may end in a state.
        signal = label.partition("=")[0]
        origins = (*spellings, signal, self._old_names.get(signal, signal))
        included = not settings.include or any(matches(spelling, settings.include) for spelling in origins)
        wanted = included and not any(matches(spelling, settings.exclude) for spelling in spellings)
        chosen["max_duration"] = chosen["max_duration"] or settings.history
        chosen["max_utility"] = chosen["max_utility"] or inf
        chosen["signal"] = self._old_names.get(label, label)
        chosen["keeps_states"] = any(matches(each, self._named_in_full) for each in spellings)
        if len(self) >= _MOST_REMEMBERED:
            self.clear()
        policy = self[label] = LabelPolicy(name, wanted, **chosen)  # type: ignore[arg-type]
        return policy


def _old_names(settings: Settings) -> dict[str, str]:
    """For each name that just one label is renamed to, that label: a device that was renamed is still one signal.

    Labels that a pattern or several tables give one name are different devices, and run side by side.
    """
    renames = {pattern: table.rename for pattern, table in settings.labels.items() if table.rename}
    sources = Counter(renames.values())
    return {
        new: old
        for old, new in renames.items()
        if sources[new] == 1
        and not set(old) & set("*?")
        and not any(matches(name, (pattern,)) for pattern in renames if pattern != old for name in (old, new))
    }
