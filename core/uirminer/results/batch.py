"""Consecutive rules of a ranking, described all at once. Reading `Rule` objects one by one is the plain twin."""

import gc
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from uirminer.rules.lines import Layout, Spelling, write_lines
from uirminer.rules.rule import FIELDS, plain_number, relation_names
from uirminer.rules.table import RuleTable
from uirminer.search.examine import Examiner

_AS_IT_IS = Spelling(str.encode, lambda name: b"", b" ")


@dataclass(frozen=True, eq=False)
class RuleBatch:
    table: RuleTable
    ids: NDArray[np.uint64]
    labels: Sequence[str]
    figures: dict[str, NDArray[Any]]

    def lines(self, spelling: Spelling, layout: Layout) -> Iterator[memoryview]:
        return write_lines(self.table, self.ids, self.labels, spelling, layout)

    def columns(self) -> dict[str, list[Any]]:
        """What `Rule.to_dict` gives, with a list for each field."""
        figures = {name: figure.tolist() for name, figure in self.figures.items()}
        return self.texts() | self.lists() | figures | {"utility": list(map(plain_number, figures["utility"]))}

    def texts(self) -> dict[str, list[Any]]:
        # A sentence spells out any line break in a label.
        texts: list[str] = []
        for part in self.lines(_AS_IT_IS, ["id", b"\n", "text", b"\n"]):
            texts += str(part[:-1], "utf-8").split("\n")
        return {"id": texts[::2], "text": texts[1::2]}

    def lists(self) -> dict[str, list[Any]]:
        """The fields that are lists. Each arrangement's are those of its parent, extended."""
        labels: list[list[str]] = []
        codes: list[list[int]] = []
        relations: list[list[str]] = []
        for code, parent, label in self.table.nodes.tolist():
            if parent < 0:
                labels.append([self.labels[label]])
                codes.append([])
                relations.append([])
            else:
                labels.append([*labels[parent], self.labels[label]])
                codes.append([*codes[parent], code])
                relations.append([*relations[parent], *relation_names(code, len(labels[parent]))])
        nodes, cuts = (self.table.found[name].tolist() for name in ("node", "cut"))
        return {
            "antecedent": [labels[node][:cut] for node, cut in zip(nodes, cuts, strict=True)],
            "consequent": [labels[node][cut:] for node, cut in zip(nodes, cuts, strict=True)],
            "relations": [relations[node][:] for node in nodes],
            "relation_codes": [codes[node][:] for node in nodes],
        }


def figures_of(table: RuleTable, examiner: Examiner, *, all_informative: bool) -> dict[str, NDArray[Any]]:
    """The fields of `Rule` that are numbers or truth values, in their order."""
    found = table.found
    # Rules that cut one arrangement in different places share work if they are examined one after another.
    order = np.argsort(found["node"])
    grouped, step = found.take(order), examiner.batch_size

    def measured(measure: Callable[..., NDArray[Any]]) -> NDArray[Any]:
        values = np.concatenate([measure(grouped[at : at + step], table.nodes) for at in range(0, len(found), step)])
        values[order] = values.copy()
        return values

    timings = measured(examiner.timings)
    return {
        "utility": found["utility"],
        "support": found["support"].astype(np.int64),
        "antecedent_support": found["antecedent_support"].astype(np.int64),
        "confidence": found["support"] / found["antecedent_support"],
        "lift": measured(examiner.lifts),
        "informative": np.ones(len(found), bool) if all_informative else measured(examiner.informative),
        "delay": timings[:, 0],
        "consequent_duration": timings[:, 1],
    }


def joined_columns(batches: Iterable[RuleBatch]) -> dict[str, NDArray[Any]]:
    """An array for each field of one or more batches, of the type that pandas would infer from `Rule.to_dict`."""
    parts: dict[str, list[NDArray[Any]]] = {name: [] for name in FIELDS}
    with _collector_paused():
        for batch in batches:
            for name, values in (batch.texts() | batch.lists()).items():
                parts[name].append(np.fromiter(values, object, len(values)))
            for name, figure in batch.figures.items():
                parts[name].append(figure)
    columns = {name: np.concatenate(arrays) for name, arrays in parts.items()}
    if ((columns["utility"] % 1 == 0) & (columns["utility"] < 2**53)).all():
        columns["utility"] = columns["utility"].astype(np.int64)
    return columns


@contextmanager
def _collector_paused() -> Iterator[None]:
    """The lists hold no cycles, but Python's garbage collector would search all of them again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
