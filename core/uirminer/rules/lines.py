"""Writes many rules as lines of text at once, in a layout and a spelling that the caller gives."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from uirminer.kernels import lines
from uirminer.kernels.records import MAX_SIZE
from uirminer.native.instructions import BYTES_PER_COPY
from uirminer.relations import RELATION_NAMES
from uirminer.rules import wording
from uirminer.rules.table import RuleTable

_FIELD_STEPS = {
    "id": lines.ID,
    "text": lines.TEXT,
    "antecedent": lines.ANTECEDENT,
    "consequent": lines.CONSEQUENT,
    "relations": lines.RELATIONS,
    "relation_codes": lines.RELATION_CODES,
}
_WORDS = ("If ", ", then ", "happens", "follows", " ", ", ", " and ", ", and ")  # In the order of `lines.IF` and on.
# Small enough to stay in the processor's cache until it has been written out.
_BUFFER_BYTES = 1 << 19


class Spelling(NamedTuple):
    """How a format writes a label within a sentence, a name as an item of a list, and the byte between items."""

    in_text: Callable[[str], bytes]
    in_list: Callable[[str], bytes]
    separator: bytes


class Cells(NamedTuple):
    """A column of ready text: rule `r` has `texts[choices[r]]`."""

    texts: Sequence[bytes]
    choices: NDArray[np.intp]


Layout = Sequence[bytes | str | Cells]
"""A line's parts in order: fixed text, the name of a field of `Rule` that is text or a list, or a column."""


def write_lines(
    table: RuleTable, ids: NDArray[np.uint64], labels: Sequence[str], spelling: Spelling, layout: Layout
) -> Iterator[memoryview]:
    """Yields whole lines, many at a time. Each view is overwritten by the next."""
    pieces = [word.encode() for word in _WORDS]
    pieces += [spelling.separator, *(spelling.in_list(name) + spelling.separator for name in RELATION_NAMES)]
    nodes = table.nodes.copy()
    used, nodes["label"] = np.unique(nodes["label"], return_inverse=True)
    for label in map(labels.__getitem__, used.tolist()):
        pieces += [spelling.in_text(wording.spelled(label)), spelling.in_list(label) + spelling.separator]
    phrases = _add_phrases(pieces)
    steps = _add_layout(pieces, layout, len(table))
    writer = lines.Writer(
        pieces=np.frombuffer(b"".join([*pieces, bytes(BYTES_PER_COPY)]), np.uint8),
        starts=np.cumsum([0, *map(len, pieces)], dtype=np.int64),
        phrases=phrases,
        phrase_count=len(phrases),
        nodes=nodes,
        labels=np.empty(MAX_SIZE, np.int64),
        codes=np.empty(MAX_SIZE, np.int64),
        relations=np.empty(MAX_SIZE * MAX_SIZE, np.int64),
        related=np.empty(MAX_SIZE * 8, np.int64),
    )
    done, out = 0, np.empty(_BUFFER_BYTES, np.uint8)
    while done < len(table):
        writer.bind(out=out, room=len(out))
        written = lines.write_lines(
            writer, table.found[done:], ids[done:], len(table) - done, steps[done:], len(layout)
        )
        if written:
            done += written
            yield out[: writer.used].data
        else:
            out = np.empty(2 * len(out), np.uint8)


def _add_phrases(pieces: list[bytes]) -> NDArray[Any]:
    phrases = []
    for relation, phrase in wording.PHRASES.items():
        phrases.append((relation, len(pieces), len(pieces) + 1, " and " in phrase))
        pieces += phrase.encode().split(b"{}")
    return np.array(phrases, lines.Phrase.dtype)


def _add_layout(pieces: list[bytes], layout: Layout, count: int) -> NDArray[np.int32]:
    """A row of steps for each rule."""
    steps = np.empty((len(layout), count), np.int32)
    for place, part in enumerate(layout):
        if isinstance(part, str):
            steps[place] = _FIELD_STEPS[part]
        elif isinstance(part, bytes):
            steps[place] = len(pieces)
            pieces.append(part)
        else:
            steps[place] = len(pieces) + part.choices
            pieces += part.texts
    return np.ascontiguousarray(steps.T)
