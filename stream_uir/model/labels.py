"""What the settings say about each label."""

from fnmatch import fnmatchcase
from typing import NamedTuple

from stream_uir.settings import Settings
from stream_uir.settings.signals import LabelSettings

_MOST_REMEMBERED = 100_000
NO_THRESHOLD = (
    "readings of {} are ignored, as they have no threshold: give --above or --below, or put one in a "
    '[labels."pattern"] table of the --config file'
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


def matches(label: str, patterns: tuple[str, ...]) -> bool:
    # The plain comparison lets a label with brackets be named as it is.
    return any(label == pattern or fnmatchcase(label, pattern) for pattern in patterns)


class LabelPolicies(dict[str, LabelPolicy]):
    """Looks up a label as the source spells it. Every table that matches applies, later ones over earlier ones."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings

    def __missing__(self, label: str) -> LabelPolicy:
        settings = self._settings
        chosen = {name: getattr(settings, name, None) for name in LabelSettings.model_fields}
        for pattern, table in settings.labels.items():
            if matches(label, (pattern,)):
                if table.above is not None or table.below is not None:
                    chosen.update(above=None, below=None)
                chosen.update(table.model_dump(exclude_unset=True))
        name = chosen.pop("rename") or label
        spellings = (label, name)
        included = not settings.include or any(matches(spelling, settings.include) for spelling in spellings)
        wanted = included and not any(matches(spelling, settings.exclude) for spelling in spellings)
        chosen["max_duration"] = chosen["max_duration"] or settings.history
        if len(self) >= _MOST_REMEMBERED:
            self.clear()
        policy = self[label] = LabelPolicy(name, wanted, **chosen)  # type: ignore[arg-type]
        return policy
