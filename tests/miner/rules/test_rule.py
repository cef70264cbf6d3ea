"""A rule's fields, id and sentence."""

import json

from hypothesis import given

from tests.miner.samples import ROWS
from tests.miner.strategies import databases, key
from tests.support import naive
from uirminer import mine
from uirminer.relations import RELATION_NAMES, relation


def test_a_rule_as_json():
    (rule,) = (rule for rule in mine(ROWS, min_utility=35).rules if rule.consequent == ("B", "D"))
    assert json.loads(json.dumps(rule.to_dict())) == {
        "id": "a199fffbfad37568",
        "text": "If A happens, then B follows and D starts during B but ends later",
        "antecedent": ["A"],
        "consequent": ["B", "D"],
        "relations": ["before", "before", "overlaps"],
        "relation_codes": [0, 2],
        "utility": 36,
        "support": 2,
        "antecedent_support": 3,
        "confidence": 2 / 3,
        "lift": 1.0,
        "informative": False,
        "delay": 4,
        "consequent_duration": 8,
    }
    assert isinstance(rule.utility, int)


@given(databases())
def test_ids_and_sentences_tell_rules_apart_whatever_else_is_in_the_data(rows):
    rules = mine(rows, min_utility=0).rules
    assert len({rule.id for rule in rules}) == len({rule.text for rule in rules}) == len(rules)
    among_others = {key(rule): rule.id for rule in mine([("other", "0", 1, 2, 5), *rows], min_utility=0).rules}
    assert among_others == {key(rule): rule.id for rule in rules}


def test_a_sentence_stays_on_one_line():
    (rule,) = mine([(1, "two\nlines", 0, 1, 1), (1, "é", 1, 2, 1)], min_utility=0).rules
    assert str(rule) == "If 'two\\nlines' happens, then é starts right after 'two\\nlines'"


def test_plain_relation_follows_the_definition():
    intervals = sorted(naive.Interval(start, end, "", 0) for start in range(4) for end in range(start, 4))
    for index, a in enumerate(intervals):
        for b in intervals[index:]:
            assert RELATION_NAMES[relation(a.start, a.end, b.start, b.end)] == naive.relation(a, b)
