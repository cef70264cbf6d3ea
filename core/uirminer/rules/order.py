"""The ranking of rules: by utility, then confidence, both descending, then by fewer intervals, then by id.

Timed rules come in tiers, and are ranked like this within each. Window rules are all of tier 0.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray


def _key(tier: Any, utility: Any, confidence: Any, size: Any, rule_id: Any) -> tuple[Any, ...]:
    """Takes one rule's values, or columns of them."""
    return tier, -utility, -confidence, size, rule_id


def rank_key(rule: Mapping[str, Any]) -> tuple[Any, ...]:
    """Sorts rules as `to_dict` gives them, the best first."""
    size = len(rule["antecedent"]) + len(rule["consequent"])
    return _key(rule.get("timing", {}).get("tier", 0), rule["utility"], rule["confidence"], size, rule["id"])


def ranked_rows(*, utility: Any, confidence: Any, size: Any, ids: Any, tier: Any = None) -> NDArray[np.intp]:
    """The rows of these columns, the best first."""
    columns = [column for column in _key(tier, utility, confidence, size, ids) if column is not None]
    return np.lexsort(columns[::-1])
