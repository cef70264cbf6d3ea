"""Rules in columns: 24 bytes each, and a tree of arrangements that they share."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from uirminer.kernels import identity
from uirminer.kernels.records import Found, Node
from uirminer.rules.order import ranked_rows


@dataclass(frozen=True, eq=False)
class RuleTable:
    found: NDArray[Any]
    nodes: NDArray[Any]

    def __len__(self) -> int:
        return len(self.found)

    @staticmethod
    def join(tables: list["RuleTable"]) -> "RuleTable":
        """Empties `tables` as it goes, so that the rules are never in memory twice."""
        if len(tables) == 1:
            return tables.pop()
        found = np.empty(sum(map(len, tables)), Found.dtype)
        nodes = np.empty(sum(len(table.nodes) for table in tables), Node.dtype)
        first_rule = first_node = 0
        while tables:
            table = tables.pop()
            found_part = found[first_rule : first_rule + len(table)]
            node_part = nodes[first_node : first_node + len(table.nodes)]
            copy_records(found_part, table.found)
            copy_records(node_part, table.nodes)
            found_part["node"] += first_node
            node_part["parent"] += np.int32(first_node) * (node_part["parent"] >= 0)
            first_rule, first_node = first_rule + len(table), first_node + len(table.nodes)
        return RuleTable(found, nodes)

    def select(self, chosen: NDArray[np.bool_]) -> "RuleTable":
        """The chosen rules, without the nodes that only the others needed."""
        if chosen.all():
            return self
        found, nodes = self.found.compress(chosen), np.empty_like(self.nodes)
        count = identity.keep_needed_nodes(
            found, len(found), self.nodes, len(nodes), np.zeros(len(nodes), np.int32), nodes
        )
        return RuleTable(found, nodes[:count].copy())

    def take(self, rows: NDArray[np.intp]) -> "RuleTable":
        """These rules in this order, with the nodes that they need. The cost does not depend on the table's size."""
        found = self.found.take(rows)
        generations = [_distinct(found["node"])]
        while len(parents := self.nodes["parent"][generations[-1]]):
            generations.append(_distinct(parents[parents >= 0]))
        needed = _distinct(np.concatenate(generations))
        nodes = self.nodes.take(needed)
        found["node"] = np.searchsorted(needed, found["node"])
        nodes["parent"] = np.where(nodes["parent"] >= 0, np.searchsorted(needed, nodes["parent"]), -1)
        return RuleTable(found, nodes)

    def arrangement(self, row: int) -> tuple[list[int], list[int]]:
        """A rule's label numbers and relation codes."""
        node_of, parent_of, label_of, code_of = self._columns
        labels, codes, node = [], [], node_of[row]
        while node >= 0:
            labels.append(label_of[node])
            codes.append(code_of[node])
            node = parent_of[node]
        return labels[::-1], codes[-2::-1]

    @cached_property
    def _columns(self) -> tuple[memoryview, ...]:
        """Reading one number from these is several times quicker than from an array."""
        return self.found["node"].data, *(self.nodes[name].data for name in ("parent", "label", "code"))

    def ids_and_sizes(self, labels: Sequence[str]) -> tuple[NDArray[np.uint64], NDArray[np.int32]]:
        digests = (hashlib.blake2b(label.encode(errors="surrogatepass"), digest_size=8).digest() for label in labels)
        label_hashes = np.frombuffer(b"".join(digests), "<i8").astype(np.int64)
        hashes, sizes = np.empty(len(self.nodes), np.int64), np.empty(len(self.nodes), np.int32)
        identity.hash_nodes(self.nodes, len(self.nodes), label_hashes, hashes, sizes)
        ids = np.empty(len(self), np.uint64)
        identity.hash_rules(self.found, len(self), hashes, ids)
        return ids, sizes[self.found["node"]]

    def ranked(self, labels: Sequence[str], limit: int | None) -> tuple[NDArray[np.intp], NDArray[np.uint64]]:
        """The best `limit` rows in order, and every row's id."""
        ids, sizes = self.ids_and_sizes(labels)
        found = self.found
        confidence = found["support"] / found["antecedent_support"]
        rows = ranked_rows(utility=found["utility"], confidence=confidence, size=sizes.astype(np.int8), ids=ids)
        return rows[:limit], ids


def _distinct(values: NDArray[Any]) -> NDArray[Any]:
    """As `np.unique`, which is several times slower here, and first imports all of `numpy.ma`."""
    values = np.sort(values)
    return np.concatenate([values[:1], values[1:][values[1:] != values[:-1]]])


def copy_records(target: NDArray[Any], source: NDArray[Any]) -> NDArray[Any]:
    """NumPy copies records field by field, which is several times slower than copying their bytes."""
    target.view(np.uint8)[:] = source.view(np.uint8)
    return target
