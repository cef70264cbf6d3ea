"""Writes rules as a table, as JSON lines or as CSV."""

import csv
import io
from collections.abc import Iterable
from itertools import chain, islice
from typing import BinaryIO

import orjson

from stream_uir.cli.tables import about, amount, percent, table
from stream_uir.model.messages import Json
from uir_connectors.values.plain_text import for_spreadsheet

_CSV_COLUMNS = (
    "id text antecedent consequent relations relation_codes utility support antecedent_support confidence lift "
    "informative delay consequent_duration"
)
_TIMED_CSV_COLUMNS = "trigger edge within chance conditions context"
_ROWS_PER_TABLE = 10_000


def write_jsonl(rules: Iterable[Json], out: BinaryIO, with_scope: bool) -> None:
    out.writelines(orjson.dumps(rule, option=orjson.OPT_APPEND_NEWLINE) for rule in rules)


def write_csv(rules: Iterable[Json], out: BinaryIO, with_scope: bool) -> None:
    rules = iter(rules)
    first = list(islice(rules, 1))
    is_timed = bool(first) and "timing" in first[0]
    columns = ["scope"] * with_scope + _CSV_COLUMNS.split() + _TIMED_CSV_COLUMNS.split() * is_timed
    rules = map(_flattened, chain(first, rules)) if is_timed else chain(first, rules)
    text = io.TextIOWrapper(out, encoding="utf-8", newline="")
    writer = csv.writer(text)
    writer.writerow(columns)
    writer.writerows([csv_cell(rule[column]) for column in columns] for rule in rules)
    text.detach()


def _flattened(rule: Json) -> Json:
    timing = rule["timing"]
    return {**rule, **timing, **{part: orjson.dumps(timing[part]).decode() for part in ("conditions", "context")}}


def write_table(rules: Iterable[Json], out: BinaryIO, with_scope: bool) -> None:
    headings = ["scope"] * with_scope + ["utility", "confidence", "support", "lift", "delay", "rule"]
    rows = (
        [
            *([rule["scope"]] if with_scope else []),
            amount(rule["utility"]),
            percent(rule["confidence"]),
            f"{rule['support']:,}/{rule['antecedent_support']:,}",
            f"{rule['lift']:.1f}",
            about(rule["delay"]),
            rule["text"],
        ]
        for rule in rules
    )
    while page := list(islice(rows, _ROWS_PER_TABLE)):
        out.write(table(headings, page, wrap=out.isatty()).encode())


def csv_cell(value: object) -> object:
    if isinstance(value, list | tuple):
        value = "|".join(map(str, value))
    return for_spreadsheet(value) if isinstance(value, str) else value


WRITERS = {"table": write_table, "jsonl": write_jsonl, "csv": write_csv}
