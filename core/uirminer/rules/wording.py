"""A rule as one line of plain English."""

from collections.abc import Sequence
from functools import lru_cache

from uirminer.relations import CONTAINS, EQUALS, FINISHED_BY, MEETS, OVERLAPS, STARTS, column

PHRASES = {
    EQUALS: "starts and ends with {}",
    STARTS: "starts with {} but ends later",
    MEETS: "starts right after {}",
    OVERLAPS: "starts during {} but ends later",
    FINISHED_BY: "starts during {} but ends at the same time",
    CONTAINS: "happens during {}",
}


def sentence(labels: Sequence[str], relation_codes: Sequence[int], cut: int) -> str:
    """The rule in words. Where a clause does not name an earlier interval, it means that it comes after that one."""
    clauses = ["{0} happens", *map(_clause, relation_codes, range(1, len(labels)))]
    return f"If {_listed(clauses[:cut])}, then {_listed(clauses[cut:])}".format(*map(spelled, labels))


def spelled(label: str) -> str:
    """A label as a sentence names it, which keeps the sentence on one line."""
    return label if label.isprintable() else repr(label)


@lru_cache(maxsize=1 << 14)
def _clause(code: int, place: int) -> str:
    """The words for one interval, with a numbered field for each label."""
    relations = column(code, place)
    phrases = [
        phrase.format(_listed([f"{{{earlier}}}" for earlier, found in enumerate(relations) if found == relation]))
        for relation, phrase in PHRASES.items()
        if relation in relations
    ]
    return f"{{{place}}} {_listed(phrases) if phrases else 'follows'}"


def _listed(parts: list[str]) -> str:
    if len(parts) == 1:
        return parts[0]
    last_joint = ", and " if " and " in "".join(parts) else " and "
    return ", ".join(parts[:-1]) + last_joint + parts[-1]
