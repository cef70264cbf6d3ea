"""Influx line protocol, which Telegraf sends unless told otherwise."""

import re

from uir_connectors.batch import Refusal, quoted
from uir_connectors.sources.source import Record

_NAME = r"(?:[^\\ ,=]|\\.)++"
_VALUE = r'"(?:[^"\\]|\\[\s\S])*+"|[^\s,"]++'
_PAIR = re.compile(rf"({_NAME})=({_VALUE})")
_TAG = re.compile(rf",({_NAME})=({_NAME})")
_LINE = re.compile(
    rf"(?P<name>(?![\[{{\"])(?:[^\\ ,]|\\.)++)(?P<tags>(?:,{_NAME}={_NAME})*+) "
    rf"(?P<fields>{_NAME}=(?:{_VALUE})(?:,{_NAME}=(?:{_VALUE}))*+)(?: (?P<time>-?[0-9]{{1,19}}))?\s*"
)
# A line that ends within a string field.
_OPEN_STRING = re.compile(
    rf'(?![\[{{"#])(?:[^\\ ]|\\.)++ (?:{_NAME}=(?:{_VALUE}),)*+{_NAME}="(?:[^"\\]|\\[\s\S])*+\\?'.encode()
)
_LINES_IN_A_STRING = 1000
# Any other backslash stands for itself.
_NAME_ESCAPE = re.compile(r"\\([ ,=\\])")
_STRING_ESCAPE = re.compile(r'\\(["\\])')
_NUMBER = re.compile(r"([+-]?[0-9.]++(?:[eE][+-]?[0-9]+)?)[iu]?")
_BOOLEANS = {"t": True, "true": True, "f": False, "false": False}


def is_line_protocol(line: str) -> bool:
    return _LINE.fullmatch(line) is not None


def parse_line(line: str) -> Record | None:
    """The metric in the shape of Telegraf's JSON, or None if the line is something else."""
    match = _LINE.fullmatch(line)
    if match is None:
        return None
    return {
        "name": _unescape(match["name"]),
        "tags": {_unescape(key): _unescape(value) for key, value in _TAG.findall(match["tags"])},
        "fields": {_unescape(key): _field_value(value) for key, value in _PAIR.findall(match["fields"])},
        "timestamp": match["time"],
    }


def split_lines(text: bytes) -> list[bytes]:
    """A metric whose string holds line breaks stays whole. Empty items stand for its later lines, to keep the count."""
    lines = text.split(b"\n")
    if b'="' in text:
        for at, line in enumerate(lines):
            if b'="' in line and _OPEN_STRING.fullmatch(line):
                _join_string(lines, at)
    return lines


def ends_within_string(text: bytes) -> bool:
    if b'="' not in text:
        return False
    return any(b'="' in line and _OPEN_STRING.fullmatch(line) for line in split_lines(text)[-_LINES_IN_A_STRING:])


def _join_string(lines: list[bytes], first: int) -> None:
    for last in range(first + 1, min(len(lines), first + _LINES_IN_A_STRING)):
        if b'"' in lines[last]:
            joined = b"\n".join(lines[first : last + 1])
            if not _OPEN_STRING.fullmatch(joined):
                # A quote that is never closed costs only its own line.
                if is_line_protocol(joined.decode(errors="replace").strip()):
                    lines[first : last + 1] = [joined] + [b""] * (last - first)
                return


def _unescape(text: str) -> str:
    return _NAME_ESCAPE.sub(r"\1", text) if "\\" in text else text


def _field_value(text: str) -> object:
    if text[0] == '"':
        return _STRING_ESCAPE.sub(r"\1", text[1:-1])
    try:
        number = _NUMBER.fullmatch(text)
        return float(number[1]) if number else _BOOLEANS[text.lower()]
    except (KeyError, ValueError):
        raise Refusal("bad_value", f"{quoted(text)} is not a field value of Influx line protocol") from None
