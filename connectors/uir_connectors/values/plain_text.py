"""Keeps other people's text from acting as anything but text."""

import re

# Controls, line and paragraph separators, the marks that reorder text, and halves of surrogate pairs.
_ACTIVE = re.compile("[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
# Spreadsheets also take the full-width forms as the start of a formula.
_FORMULA_STARTS = tuple("=+-@\uff1d\uff0b\uff0d\uff20")


def for_terminal(text: str) -> str:
    """The text with each character that a terminal would obey spelled out, as in `\\x1b`."""
    return _ACTIVE.sub(lambda match: ascii(match[0])[1:-1], text)


def for_spreadsheet(text: str) -> str:
    """A CSV cell that no spreadsheet runs as a formula, and that is safe to print."""
    text = for_terminal(text)
    return "'" + text if text.lstrip().startswith(_FORMULA_STARTS) else text
