"""The paper's example, and the results of an independent program on the paper's data."""

import pytest

import uirminer
from tests.miner.strategies import read_paper_file
from tests.support.data import RUNNING_EXAMPLE, shared

TOTALS_ROWS = 14


def test_the_running_example_gives_the_papers_first_table():
    rules = uirminer.mine(read_paper_file(RUNNING_EXAMPLE), min_utility=35).rules
    assert {
        ("".join(r.antecedent), "".join(r.consequent), r.relation_codes, r.utility, r.confidence) for r in rules
    } == {
        ("A", "CD", (0, 0), 47, 1),
        ("AC", "D", (0, 0), 47, 1),
        ("A", "BD", (0, 2), 36, 2 / 3),
        ("AB", "D", (0, 2), 36, 2 / 3),
        ("C", "D", (0,), 35, 1),
    }


def listed(rule):
    labels = f"{' '.join(rule.antecedent)} => {' '.join(rule.consequent)}"
    letters = "".join(name[0] for name in rule.relations)
    return f"{labels}\t{letters}\t{rule.utility}\t{rule.support}\t{rule.antecedent_support}"


@pytest.mark.slow
@pytest.mark.parametrize("number", range(TOTALS_ROWS))
def test_totals_and_listings(number):
    names, *rows = (line.split("\t") for line in shared("expected/totals.tsv").read_text().splitlines())
    assert len(rows) == TOTALS_ROWS
    row = dict(zip(names, rows[number], strict=True))
    result = uirminer.mine(
        read_paper_file(shared(f"paper/{row['file']}")),
        min_utility=row["min_utility"],
        repeats=row["repeats"],
        min_confidence=float(row["min_confidence"]),
        max_gap=None if row["max_gap"] == "-" else int(row["max_gap"]),
        max_rules=20_000_000,
        **{name: int(row[name]) for name in ("max_antecedent", "max_consequent", "min_support")},
    )
    assert result.complete
    assert len(result.rules) == int(row["rules"])
    for column in ("utility", "support", "antecedent_support"):
        assert result.rules.table.found[column].sum() == int(row[f"sum_{column}"])
    if row["listing"] != "-":
        assert sorted(map(listed, result.rules)) == sorted(
            shared(f"expected/{row['listing']}").read_text().splitlines()
        )
