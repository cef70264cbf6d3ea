"""The input of KarmaLego and of SPMF's interval miners: a line of `start,end,symbol;` for each sequence.

KarmaLego's files have a line with the entity's id before each of those. SPMF's may name their symbols.
"""

import re
from collections.abc import Iterator

from uir_connectors.batch import Batch, InputError, Preview, Refusal, Rejection, quoted
from uir_connectors.events import Interval
from uir_connectors.files.conventions import FileConventions
from uir_connectors.files.text import TextFile
from uir_connectors.mapping import FieldMapping
from uir_connectors.values.reader import ValueReader
from uir_connectors.values.times import TimeReader

_KARMALEGO = re.compile(r"^numberOfEntities\b", re.MULTILINE)
_SPMF = re.compile(r"(?:\s*[#%@].*\n)*+\s*+(?:\d+, ?\d+, ?\w+; ?)++(?:\d+, ?\d+, ?\w+)?(?:\s*\n|[\d, ]*$)")
_SYMBOL_NAME = re.compile(r"@ITEM=(\w+)=(.+)")


def recognises(file: TextFile, mapping: FieldMapping) -> bool:
    return _is_karmalego(file) or _SPMF.match(file.sample) is not None


def _is_karmalego(file: TextFile) -> bool:
    return "startToncepts" in file.sample[:200] or _KARMALEGO.search(file.sample, 0, 200) is not None


def read(file: TextFile, mapping: FieldMapping) -> Iterator[Batch]:
    conventions = FileConventions(file, mapping)
    times, values = TimeReader(mapping, conventions), ValueReader(mapping, conventions)
    is_karmalego = _is_karmalego(file)
    kind = "KarmaLego" if is_karmalego else "SPMF"
    batch = Batch(preview=Preview(file.name, f"{kind} intervals"), notes=mapping.no_fields_in(f"{kind}'s format"))
    symbols: dict[str, str] = {}
    entity, sequences, in_preamble = "", 0, is_karmalego
    for first, chunk in file.chunks():
        for number, line in enumerate(map(str.strip, chunk.split("\n")[:-1]), first):
            # A spreadsheet pads its rows with commas.
            items = [item for item in line.replace('"', "").strip(",").split(";") if item.strip(", ")]
            if in_preamble or not items or line[0] in "#%@":
                in_preamble &= "numberOfEntities" not in line
                symbols.update(_SYMBOL_NAME.findall(line))
                batch.ignored["layout_row"] += 1
                continue
            if is_karmalego and len(items) == 1 and items[0].count(",") < 2:
                entity = items[0].partition(",")[0]
                continue
            sequences += 1
            for item in items:
                try:
                    start, end, symbol = _parts(item)
                    name = mapping.entity or values.name(entity if is_karmalego else sequences, "entity")
                    label, began = values.name(symbols.get(symbol, symbol), "label"), times.read(start)
                    batch.events.append(Interval(name, label, began, times.read_end(end, began)))
                except Refusal as refusal:
                    place = file.place(number)
                    batch.rejected.append(Rejection(refusal.reason, refusal.detail, place, file.original(item)))
        yield batch
        batch = Batch()
    if in_preamble:
        raise InputError(f"{file.name}: starts as KarmaLego's files do, but has no line `numberOfEntities`")


def _parts(item: str) -> list[str]:
    """A fourth part is the variable that the symbol is a state of, which the symbol already implies."""
    parts = [part.strip() for part in item.split(",")]
    if len(parts) not in (3, 4):
        raise Refusal("malformed", f"{quoted(item)} is not `start,end,symbol`")
    return parts[:3]
