"""Exact mining of utility-driven interval rules.

>>> import uirminer
>>> rows = [(day, "kettle", 0, 3, 110) for day in range(3)] + [(day, "toaster", 4, 6, 50) for day in range(2)]
>>> [(rule.text, rule.utility) for rule in uirminer.mine(rows, min_utility=300).rules]
[('If kettle happens, then toaster follows', 320)]
"""

from uirminer.data.database import Database
from uirminer.mining import mine
from uirminer.native.loader import needs_compiling, warm_up
from uirminer.results.result import Result
from uirminer.rules.rule import Rule
from uirminer.search.hints import Hints

__all__ = ["Database", "Hints", "Result", "Rule", "mine", "needs_compiling", "warm_up"]
