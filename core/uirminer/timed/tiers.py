"""Sorts informative timed rules into tiers, so that the first twenty are twenty different things worth knowing."""

from collections import Counter

import numpy as np

from uirminer.timed.rule import Pattern
from uirminer.timed.workspace import Rows

LEADING, FURTHER, VAGUE, RESTATING = range(4)

# A rule says little more than that someone is about if it keeps this share of its hits when its trigger is moved by two
# horizons, or if its horizon is long and it is less than this many times as likely as chance.
_NEARBY_SHARE, _LEAST_LIFT = 0.6, 2.5
# Terms are picked from hundreds, so a rule is a good guess under this many hits: 10 for one, 40 for two.
_HITS_FOR_A_TERM = 10
_LEADS_FOR_A_LABEL = 3


def tiers_of(rows: Rows, patterns: list[Pattern], ids: list[str], is_long: list[bool]) -> list[int]:
    """Of the rules for one trigger label and one consequent, all but the best restate it.

    `is_long` says which horizons are so long that they may tell only of a busy spell.
    """
    rules = rows.rules
    lift = rules["hits"] / rules["trials"] / ((rules["like_hits"] + 0.5) / (rules["like_times"] + 1))
    is_slow = np.array(is_long, bool)[rules["horizon"]]
    is_vague = (rules["nearby_hits"] >= _NEARBY_SHARE * rules["hits"]) | (is_slow & (lift < _LEAST_LIFT))
    is_thin = rules["hits"] < _HITS_FOR_A_TERM * rules["size"] ** 2
    is_minor = is_thin | (is_slow & np.array(list(map(_says_it_comes_again, patterns)), bool))
    tiers: list[int] = np.where(is_vague, VAGUE, np.where(is_minor, FURTHER, LEADING)).tolist()
    links: set[tuple[str, str]] = set()
    leads: Counter[str] = Counter()
    for row in np.lexsort((ids, -rules["merit"] * rules["novelty"], tiers)).tolist():
        trigger, _, _, consequent = patterns[row]
        if (trigger, consequent) in links:
            tiers[row] = RESTATING
        elif tiers[row] == LEADING:
            leads[consequent] += 1
            tiers[row] = LEADING if leads[consequent] <= _LEADS_FOR_A_LABEL else FURTHER
        links.add((trigger, consequent))
    return tiers


def _says_it_comes_again(pattern: Pattern) -> bool:
    return any(term.label == pattern.consequent and not term.is_condition for term in pattern.terms)
