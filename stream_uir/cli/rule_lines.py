"""Writes window rules as JSON lines or CSV in bulk: the same bytes as `rule_formats`, many times faster."""

import csv
import io
from collections.abc import Callable, Mapping
from typing import Any, BinaryIO

import numpy as np
import orjson
from numpy.typing import NDArray

from stream_uir.cli.rule_formats import csv_cell, write_csv
from stream_uir.stages.mining.search import DURATIONS, in_seconds, plain_number
from uir_connectors.values.plain_text import for_terminal
from uirminer.results.batch import RuleBatch
from uirminer.results.ranking import RankedRules
from uirminer.rules.lines import Cells, Layout, Spelling

_LISTS = ("antecedent", "consequent", "relations", "relation_codes")


def write_jsonl_in_bulk(scopes: Mapping[str, RankedRules], out: BinaryIO, with_scope: bool) -> None:
    spelling = Spelling(lambda label: orjson.dumps(label)[1:-1], orjson.dumps, b",")
    for scope, rules in scopes.items():
        opening = b'{"scope":%s,' % orjson.dumps(scope) if with_scope else b"{"
        for batch in rules.batches():
            layout: list[bytes | str | Cells] = [opening + b'"id":"', "id", b'","text":"', "text", b'"']
            for name in _LISTS:
                layout += [b',"%s":[' % name.encode(), name, b"]"]
            for name, figure in batch.figures.items():
                layout += [b',"%s":' % name.encode(), _cells(name, figure, orjson.dumps)]
            _write(batch, spelling, [*layout, b"}\n"], out)


def write_csv_in_bulk(scopes: Mapping[str, RankedRules], out: BinaryIO, with_scope: bool) -> None:
    write_csv([], out, with_scope)
    spelling = Spelling(lambda label: for_terminal(label).replace('"', '""').encode(), str.encode, b"|")
    for scope, rules in scopes.items():
        opening = _as_csv(scope) + b"," if with_scope else b""
        for batch in rules.batches():
            # Every sentence holds a comma, and so is quoted.
            layout: list[bytes | str | Cells] = [opening, "id", b',"', "text", b'"']
            # Quotes, and the guard against formulas, go round a whole cell. So lists of odd labels are spelled here.
            labels = map(batch.labels.__getitem__, set(batch.table.nodes["label"].tolist()))
            ready = {} if all(_as_csv(label).decode() == label for label in labels) else batch.lists()
            for name in _LISTS:
                if ready and name in ("antecedent", "consequent"):
                    layout += [b",", Cells(list(map(_as_csv, ready[name])), np.arange(len(ready[name])))]
                else:
                    layout += [b",", name]
            for name, figure in batch.figures.items():
                layout += [b",", _cells(name, figure, lambda value: str(value).encode())]
            _write(batch, spelling, [*layout, b"\r\n"], out)


def _cells(name: str, figure: NDArray[Any], spell: Callable[[Any], bytes]) -> Cells:
    """Spells each distinct value once."""
    distinct, choices = np.unique(figure, return_inverse=True)
    values = distinct.tolist()
    if name == "utility" or name in DURATIONS:
        values = map(plain_number if name == "utility" else in_seconds, values)
    return Cells(list(map(spell, values)), choices)


def _as_csv(value: object) -> bytes:
    line = io.StringIO()
    # Alone in its row, an empty cell would be quoted.
    csv.writer(line).writerow([csv_cell(value), ""])
    return line.getvalue().removesuffix(",\r\n").encode()


def _write(batch: RuleBatch, spelling: Spelling, layout: Layout, out: BinaryIO) -> None:
    for part in batch.lines(spelling, layout):
        # Unbuffered standard output may take only some of what it is given.
        while part:
            part = part[out.write(part) :]


BULK_WRITERS = {"jsonl": write_jsonl_in_bulk, "csv": write_csv_in_bulk}
