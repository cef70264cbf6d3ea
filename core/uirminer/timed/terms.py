"""What a timed rule asks besides its trigger, as data and in words."""

from typing import Any, NamedTuple

from uirminer.kernels.timed.records import KINDS, LONGER, SHORTER
from uirminer.timed.problem import TimedProblem
from uirminer.timed.scale import TIMES_OF_DAY, Scale

# For each kind of a label's slot, its test and its place among the look-backs.
_LABEL_TESTS = (
    ("on", None),
    *(("ended", place) for place in range(3)),
    *(("started", place) for place in range(2)),
    ("contains", None),
    ("outlasts", None),
    *((test, 2) for test in ("starts_with", "overlaps", "during", "before")),
    ("off", None),
    *(("absent", place) for place in range(3)),
)
_CONDITIONS = frozenset({"off", "absent", "longer", "shorter", "time_of_day"})
_PHRASES = {
    "on": "while {label} is on",
    "ended": "within {duration} of {label} ending",
    "started": "within {duration} of {label} starting",
    "contains": "after running wholly during {label}",
    "outlasts": "after overlapping {label} (still on)",
    "starts_with": "after starting together with {label}",
    "overlaps": "after being overlapped by {label}",
    "during": "after {label} came and went during it",
    "before": "after a run that followed {label}",
    "off": "while {label} is off",
    "absent": "with no {label} in the last {duration}",
    "longer": "after running more than {duration}",
    "shorter": "after running at most {duration}",
    "time_of_day": "between {hours[0]:02}:00 and {hours[1]:02}:00",
}


class Term(NamedTuple):
    test: str
    label: str | None = None
    duration: int | None = None
    hours: tuple[int, int] | None = None

    @staticmethod
    def of(number: int, problem: TimedProblem) -> "Term":
        (slot, kind), labels = divmod(number, KINDS), problem.database.labels
        if slot < len(labels):
            test, look_back = _LABEL_TESTS[kind]
            return Term(test, labels[slot], None if look_back is None else problem.look_backs[look_back])
        if slot - len(labels) in (LONGER, SHORTER):
            return Term("longer" if slot - len(labels) == LONGER else "shorter", duration=problem.lengths[kind])
        first, length = TIMES_OF_DAY[kind]
        return Term("time_of_day", hours=(first, (first + length - 1) % 24 + 1))

    @property
    def is_condition(self) -> bool:
        """A condition adds no interval to the antecedent."""
        return self.test in _CONDITIONS

    def phrase(self, scale: Scale, trigger: str) -> str:
        label = readable(self.label or "")
        label = f"an earlier {label}" if self.label == trigger and not self.is_condition else label
        label = f"other {label}" if self.label == trigger and self.test == "absent" else label
        return _PHRASES[self.test].format(label=label, duration=scale.spell(self.duration or 0), hours=self.hours)

    def to_dict(self) -> dict[str, Any]:
        return {
            name: list(value) if name == "hours" else value
            for name, value in self._asdict().items()
            if value is not None
        }


def readable(label: str) -> str:
    return label if label.isprintable() else repr(label)
