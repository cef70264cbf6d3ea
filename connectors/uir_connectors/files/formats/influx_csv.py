"""The CSV that InfluxDB gives for a Flux query: tables of `_time` and `_value`, each under a header of its own."""

from collections.abc import Iterator
from typing import NamedTuple
from unicodedata import normalize

from uir_connectors.batch import Batch, Preview, Refusal, Rejection
from uir_connectors.files.conventions import FileConventions
from uir_connectors.files.shape import ROWS_PREVIEWED
from uir_connectors.files.splitters import Splitter, is_decoration
from uir_connectors.files.text import TextFile
from uir_connectors.mapping import FieldMapping
from uir_connectors.sources.metrics import HOST_TAGS, TaggedMetrics, status_tags
from uir_connectors.sources.role_names import NAMES, listed, plain
from uir_connectors.sources.source import Record, first_key
from uir_connectors.values.reader import in_entity, join_name
from uir_connectors.values.times import TimeReader

_NO_TAGS = ("", "result", "table", "_start", "_stop", "_time", "_value")
_NAME_TAGS = ("_measurement", "_field")
_Tags = tuple[tuple[str, str], ...]


class _Point(NamedTuple):
    line: int
    text: str
    header: list[str]
    cells: list[str]
    tags: _Tags


def recognises(file: TextFile, mapping: FieldMapping) -> bool:
    """Whoever names the times or the values has the file read as any other table."""
    return (
        "_value" in file.sample and not mapping.fields().keys() - {"entity", "label", "group"} and bool(_splitter(file))
    )


def _splitter(file: TextFile) -> Splitter | None:
    for line in file.sample.split("\n", 10)[:10]:
        for splitter in map(Splitter, ",;\t"):
            if _is_header(splitter.cells(line)):
                return splitter
    return None


def _is_header(cells: list[str]) -> bool:
    return "_time" in cells and "_value" in cells


def read(file: TextFile, mapping: FieldMapping) -> Iterator[Batch]:
    return _Export(file, mapping).batches()


class _Export(TaggedMetrics):
    entity_tags = HOST_TAGS

    def __init__(self, file: TextFile, mapping: FieldMapping) -> None:
        self._file = file
        self._splitter = _splitter(file) or Splitter(",")
        conventions = FileConventions(file, mapping, numbers=self._numbers, delimiter=self._splitter.kind)
        super().__init__(mapping, TimeReader(mapping, conventions))
        series = {point.tags: None for points in self._chunks(Batch()) for point in points}
        fields = {dict(tags).get("_field", "") for tags in series}
        self._tags = {
            tags: _without_status({tag: normalize("NFC", value.strip()) for tag, value in tags}, fields)
            for tags in series
        }
        self._names_vary = len(set(map(_name, self._tags.values()))) > 1
        self._label_tags = _label_tags(list(self._tags.values()))
        self._signals: dict[_Tags, tuple[str, str, str, str]] = {}

    def batches(self) -> Iterator[Batch]:
        account, is_first = Batch(), True
        for points in self._chunks(account):
            batch = Batch(rejected=account.rejected[:], ignored=account.ignored.copy())
            account.rejected.clear()
            account.ignored.clear()
            if points and is_first:
                self._explain(points, batch)
                is_first = False
            for point in points:
                try:
                    self._read_point(point, batch)
                except Refusal as refusal:
                    place, raw = self._file.place(point.line), self._file.original(point.text)
                    batch.rejected.append(Rejection(refusal.reason, refusal.detail, place, raw))
            yield batch
        yield Batch(notes=self.fields_never_found())

    def _read_point(self, point: _Point, into: Batch) -> None:
        if point.tags not in self._signals:
            tags = self._tags[point.tags]
            name = _name(tags) if self._names_vary or not self._label_tags else ""
            label = join_name([*(tags.get(tag, "") for tag in self._label_tags), name]) or _name(tags)
            spent = (*_NAME_TAGS, *self._label_tags) if name and "label" not in self.named else ()
            self._signals[point.tags] = self.identify(label, {}, tags, into, "default", spent)
        entity, label, series, group = self._signals[point.tags]
        time = self.times.read_sample(point.cells[point.header.index("_time")])
        sample = self.values.sample(entity, label, time, point.cells[point.header.index("_value")], series, group)
        into.events.append(in_entity(sample, self.mapping.entity or "") if self.mapping.overrides_entity else sample)

    def _explain(self, points: list[_Point], batch: Batch) -> None:
        header = points[0].header
        labels = [*self._label_tags, *(_NAME_TAGS if self._names_vary or not self._label_tags else ())]
        entity = [first_key(dict(points[0].tags), HOST_TAGS) or None]
        roles = {"_time": "time", "_value": "value"} | dict.fromkeys(self.named.get("label", labels), "label")
        roles |= {name: "entity" for name in self.named.get("entity", entity) if name}
        by_column = [roles.get(name, "" if name in _NO_TAGS else "series") for name in header]
        rows = [point.cells for point in points[:ROWS_PREVIEWED] if point.header == header]
        batch.preview = Preview(self._file.name, "InfluxDB CSV", header, by_column, rows)
        if "label" not in self.named:
            batch.note(
                f"read as InfluxDB's CSV, with labels from {listed([name for name in labels if name in header])}"
            )

    def _numbers(self) -> Iterator[str]:
        return (point.cells[point.header.index("_value")] for points in self._chunks(Batch()) for point in points)

    def _chunks(self, account: Batch) -> Iterator[list[_Point]]:
        header: list[str] = []
        places: list[tuple[str, int]] = []
        for first, chunk in self._file.chunks(keep_quotes_whole=True):
            points = []
            for at, text, cells in self._splitter.records(chunk.split("\n")[:-1]):
                if _is_header(cells):
                    header = [cell.strip() for cell in cells]
                    places = [(name, place) for place, name in enumerate(header) if name not in _NO_TAGS]
                if not header or _is_header(cells) or is_decoration(text):
                    account.ignored["layout_row"] += 1
                elif len(cells) < len(header) or any(cells[len(header) :]):
                    detail = f"the row has {len(cells)} cells, not {len(header)}"
                    place = self._file.place(first + at)
                    account.rejected.append(Rejection("malformed", detail, place, self._file.original(text)))
                else:
                    tags = tuple([(name, cells[place]) for name, place in places if cells[place]])
                    points.append(_Point(first + at, text, header, cells, tags))
            yield points


def _without_status(tags: Record, fields: set[str]) -> Record:
    spent = status_tags(tags.get("_measurement", ""), tags, fields)
    return {tag: value for tag, value in tags.items() if tag not in spent}


def _name(tags: Record) -> str:
    """As Telegraf's metrics are labelled. Home Assistant writes its states as the field `value` of their unit."""
    if "entity_id" in tags and "domain" in tags:
        return "" if tags.get("_field") in ("value", None) else str(tags["_field"])
    return ".".join(tags[tag] for tag in _NAME_TAGS if tag in tags) or "value"


def _label_tags(series: list[Record]) -> list[str]:
    """The fewest tags that tell the series apart, devices first. In a fleet, labels are the same on each host."""
    if len({tags.get(first_key(tags, HOST_TAGS)) for tags in series} - {None}) > 1:
        return []
    names = dict.fromkeys(tag for tags in series for tag in tags if tag not in (*_NAME_TAGS, *HOST_TAGS))
    chosen = ["entity_id"] if "entity_id" in names and "domain" in names else []

    def count(label_tags: list[str]) -> int:
        return len({(_name(tags), *map(tags.get, label_tags)) for tags in series})

    for tag in sorted(names, key=lambda tag: plain(tag)[0] not in NAMES["device"]):
        is_device = plain(tag)[0] in NAMES["device"] and not chosen and len({tags.get(tag) for tags in series}) > 1
        if is_device or count([*chosen, tag]) > count(chosen):
            chosen.append(tag)
    return chosen
