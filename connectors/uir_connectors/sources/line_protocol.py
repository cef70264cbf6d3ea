"""Influx line protocol, which Telegraf sends unless told otherwise."""

import re

from uir_connectors.batch import Refusal, quoted
from uir_connectors.sources.source import Record

_NAME = r"(?:[^\\ ,=]|\\.)++"
_VALUE = r'"(?:[^"\\]|\\.)*+"|[^ ,"]++'
_PAIR = re.compile(rf"({_NAME})=({_VALUE})")
_TAG = re.compile(rf",({_NAME})=({_NAME})")
_LINE = re.compile(
    rf"(?P<name>(?![\[{{\"])(?:[^\\ ,]|\\.)++)(?P<tags>(?:,{_NAME}={_NAME})*+) "
    rf"(?P<fields>{_NAME}=(?:{_VALUE})(?:,{_NAME}=(?:{_VALUE}))*+)(?: (?P<time>-?[0-9]{{1,19}}))?\s*"
)
_ESCAPE = re.compile(r'\\([ ,="\\])')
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


def _unescape(text: str) -> str:
    return _ESCAPE.sub(r"\1", text) if "\\" in text else text


def _field_value(text: str) -> object:
    if text[0] == '"':
        return _unescape(text[1:-1])
    try:
        number = _NUMBER.fullmatch(text)
        return float(number[1]) if number else _BOOLEANS[text.lower()]
    except (KeyError, ValueError):
        raise Refusal("bad_value", f"{quoted(text)} is not a field value of Influx line protocol") from None
