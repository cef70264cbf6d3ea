"""Files of records: JSON, JSON Lines and Influx line protocol."""

import json
import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any

from uir_connectors.batch import Batch, InputError, Preview, Refusal, Rejection
from uir_connectors.files.conventions import FileConventions
from uir_connectors.files.shape import ROWS_PREVIEWED
from uir_connectors.files.text import TextFile
from uir_connectors.files.uniform_lines import UniformLines
from uir_connectors.mapping import FieldMapping
from uir_connectors.sources.decoder import Decoder
from uir_connectors.sources.home_assistant import completed
from uir_connectors.sources.json_text import TOO_DEEP, broken_json, parse_json, scan_value
from uir_connectors.sources.line_protocol import ends_within_string, is_line_protocol, parse_line, split_lines
from uir_connectors.sources.source import place_within

_DOCUMENTS_IN_A_BATCH = 10_000
_LONGEST_STRING = 1 << 16
_JSON_START = re.compile(r'\{\s*(?:["}\']|//|$)|\[\s*(?:[{\[\]"]|null|//|$)')
_FILLER = re.compile(r"(?:[\s,\x1e\x1a]++|(?://|#)[^\n]*+\n|```[a-z]*+\n|```$)*+")
# An answer of Prometheus or Home Assistant is one JSON value, however long the history that it holds.
_HISTORY = re.compile(
    r"""[{\[] (?: [^\[]{0,200} "resultType" | [^\[]{0,5000} "values" \s*:\s* \[\s*\[
    | \s*\[\s*\{ [^\[]{0,5000} "entity_id"
    | [^\[]{0,500} \[\s*\{ \s* "s" \s*: )""",
    re.VERBOSE,
)
# A short year counts only before a time of day, since a version such as 1.13.20 is no date.
_QUOTED_DATE = re.compile(r'"(\d\d?[/.-]\d\d?[/.-](?:\d{4}|\d\d(?=[ T,]+\d\d?:)))')


def records_reader(file: TextFile) -> Callable[[TextFile, FieldMapping], Iterator[Batch]] | None:
    """None if the file holds no records, and so must be a table."""
    text = file.sample[_skip(file.sample, 0) :]
    if _HISTORY.match(text):
        return _read_documents
    first_lines = (line.decode(errors="replace").strip() for line in split_lines(text.encode(errors="replace"))[:50])
    lines = [line for line in first_lines if line and not line.startswith(("#", "//", "```"))]
    whole = sum(line[0] + line[-1] == "{}" or ("=" in line and is_line_protocol(line)) for line in lines)
    if _JSON_START.match(text) and lines:
        is_spread_out = text[0] == "[" or lines[0].endswith(("[", "{", "},"))
        is_spread_out |= len(lines) == 1 and "}{" in lines[0]
        return _read_lines if whole and not is_spread_out else _read_documents
    return _read_lines if whole * 2 >= len(lines) > 0 else None


def _skip(text: str, position: int) -> int:
    match = _FILLER.match(text, position)
    return match.end() if match else position


def _conventions(file: TextFile, mapping: FieldMapping) -> FileConventions:
    def dates() -> Iterator[str]:
        for block in file.blocks():
            yield from _QUOTED_DATE.findall(block)

    return FileConventions(file, mapping, dates)


def _read_lines(file: TextFile, mapping: FieldMapping) -> Iterator[Batch]:
    conventions = _conventions(file, mapping)
    decoder, uniform = Decoder(mapping, conventions), UniformLines(mapping, conventions)
    decode_line = decoder.decode_line
    preview: Preview | None = _preview(file, decoder)
    for first, lines in _whole_records(file):
        batch = (by_columns := uniform.read(lines)) or Batch()
        batch.preview, preview = preview, None
        if by_columns:
            yield batch
            continue
        rejected, placed = batch.rejected, 0
        for number, line in enumerate(split_lines(lines), first):
            if line:
                decode_line(line, batch, "default")
                if len(rejected) > placed:
                    place_within(file.place(number), batch, placed)
                    placed = len(rejected)
        yield batch
    if notes := decoder.fields_never_found():
        yield Batch(notes=notes)


def _whole_records(file: TextFile) -> Iterator[tuple[int, bytes]]:
    """The file's chunks. One that ends within a string of line protocol is joined to the next."""
    held: tuple[int, bytes] | None = None
    for first, chunk in file.chunks():
        lines = chunk.encode("utf-8", "surrogateescape")
        if held:
            first, lines, held = held[0], held[1] + lines, None
        if ends_within_string(lines[-_LONGEST_STRING:]) and len(lines) < 64 * _LONGEST_STRING:
            held = first, lines
        else:
            yield first, lines
    if held:
        yield held


def _preview(file: TextFile, decoder: Decoder, documents: Sequence[Any] = ()) -> Preview:
    if not documents:
        documents = []
        for line in islice(filter(None, map(str.strip, file.sample.split("\n", 50)[:50])), ROWS_PREVIEWED):
            with suppress(Refusal):
                if parse_line(line):
                    return Preview(file.name, "Influx line protocol")
                documents.append(parse_json(line.encode(errors="replace")))
    explained = [decoder.explain(document) for document in documents]
    kind, roles, _ = explained[0] if explained else ("JSON", None, None)
    if roles is None:
        return Preview(file.name, kind)
    rows = [[str(values.get(name, "")) for name in roles.names] for _, _, values in explained]
    return Preview(file.name, kind, roles.names, roles.by_column(), rows)


def _read_documents(file: TextFile, mapping: FieldMapping) -> Iterator[Batch]:
    decoder, batch = Decoder(mapping, _conventions(file, mapping)), Batch()
    longest = math.inf if _HISTORY.match(file.sample, _skip(file.sample, 0)) else mapping.max_record_bytes
    document, first_documents = None, []
    for count, (line, item, text) in enumerate(_Documents(file, longest), 1):
        document = completed(item, document)
        if count <= ROWS_PREVIEWED and (count == 1 or batch.preview):
            first_documents.append(document)
            batch.preview = _preview(file, decoder, first_documents)
        placed = len(batch.rejected)
        try:
            decoder.read_document(document, text.encode("utf-8", "surrogateescape"), batch, "default")
        except Refusal as refusal:
            batch.rejected.append(Rejection(refusal.reason, refusal.detail, "", file.original(text)))
        if len(batch.rejected) > placed:
            place_within(f"{file.place(line)}, item {count}", batch, placed)
        if max(len(batch.events), len(batch.rejected)) >= _DOCUMENTS_IN_A_BATCH:
            yield batch
            batch = Batch()
    batch.notes += decoder.fields_never_found()
    yield batch


class _Documents:
    """The JSON values of a file with their lines and text. Outermost arrays are opened, so their size has no limit."""

    def __init__(self, file: TextFile, longest: float) -> None:
        self._file = file
        self._longest = longest
        self._blocks = file.blocks()
        self._text = ""
        self._position = 0
        self._line = 1

    def __iter__(self) -> Iterator[tuple[int, Any, str]]:
        in_array = False
        while character := self._next_character():
            if character == ("]" if in_array else "["):
                in_array = not in_array
                self._move_to(self._position + 1)
                continue
            document, end = self._scan()
            yield self._line, document, self._text[self._position : end]
            self._move_to(end)
        if in_array:
            raise InputError(f"{self._file.place(self._line)}: the file ends within a JSON array; it may be cut short")

    def _next_character(self) -> str:
        while True:
            self._move_to(_skip(self._text, self._position))
            character = self._text[self._position : self._position + 1]
            # A comment is only skipped once its whole line is there.
            may_be_cut = character in "/#`" and self._text.find("\n", self._position) < 0
            if not (may_be_cut and self._read_more()):
                return character

    def _scan(self) -> tuple[Any, int]:
        while True:
            try:
                document, end = scan_value(self._text, self._position)
            except json.JSONDecodeError as error:
                may_be_cut = error.pos > len(self._text) - 20 or error.msg.startswith("Unterminated")
                if not (may_be_cut and self._read_more()):
                    line = self._line + self._text.count("\n", self._position, error.pos)
                    detail = broken_json(error, f"column {error.colno}").detail
                    raise InputError(f"{self._file.place(line)}: {detail}") from None
            except RecursionError:
                raise InputError(f"{self._file.place(self._line)}: {TOO_DEEP}") from None
            except ValueError:
                raise InputError(f"{self._file.place(self._line)}: a number has too many digits") from None
            else:
                if end < len(self._text) or not self._read_more():
                    return document, end

    def _read_more(self) -> bool:
        if len(self._text) - self._position > self._longest:
            raise self._file.too_large(self._line)
        # A long value is scanned from its start each time, so each time the text is doubled.
        parts = [self._text[self._position :]]
        wanted = min(len(parts[0]), self._longest - len(parts[0]))
        for block in self._blocks:
            parts.append(block)
            if (wanted := wanted - len(block)) <= 0:
                break
        if len(parts) > 1:
            self._text, self._position = "".join(parts), 0
        return len(parts) > 1

    def _move_to(self, position: int) -> None:
        self._line += self._text.count("\n", self._position, position)
        self._position = position
