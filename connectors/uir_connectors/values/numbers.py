"""Numbers as people write them: with either decimal mark, and with digits in groups."""

import re

from uir_connectors.batch import Refusal, quoted
from uir_connectors.values.conventions import Conventions

_PLAIN = re.compile(
    r"[+-]?(?:(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[+-]?\d{1,3})?|nan|inf|infinity)", re.IGNORECASE | re.ASCII
)
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_GROUPED = re.compile(r"([+-]?[1-9]\d{0,2}([., '\u2019\u00a0\u202f\u2009])\d{3}(?:\2\d{3})*)(?:(?!\2)([.,])(\d+))?")
_IP_ADDRESS = re.compile(r"(?:[12]?\d?\d\.){3}[12]?\d?\d")
_LONGEST_NUMBER = 400
# The minus sign, and the full-width digits and signs of East Asian keyboards.
_TO_ASCII = {0x2212: ord("-")} | {code: code - 0xFEE0 for code in range(0xFF0B, 0xFF1A)}
_OTHER_MARK = {".": ",", ",": "."}


def evident_mark(text: str) -> str | None:
    """The decimal mark, if the text is a number that shows it."""
    if len(text) > _LONGEST_NUMBER or _EITHER_WAY.fullmatch(text) or _IP_ADDRESS.fullmatch(text):
        return None
    if _PLAIN.fullmatch(text):
        return "." if "." in text else "," if "," in text else None
    grouped = _GROUPED.fullmatch(text)
    return (grouped[3] or _OTHER_MARK.get(grouped[2])) if grouped else None


def plain_number(text: str, conventions: Conventions) -> str | None:
    """The number as Python spells it, or None if the text is no number."""
    if len(text) > _LONGEST_NUMBER:
        return None
    text = text.strip() if text.isascii() else text.strip().translate(_TO_ASCII)
    if _EITHER_WAY.fullmatch(text):
        mark = conventions.decimal_mark(text)
        if mark is None:
            raise Refusal(
                "ambiguous_number",
                f"in {quoted(text)} the mark may stand before decimals or thousands; set --decimal to '.' or ','",
            )
        return text.replace(_OTHER_MARK[mark], "").replace(",", ".")
    if _PLAIN.fullmatch(text):
        return text.replace(",", ".")
    grouped = _GROUPED.fullmatch(text)
    if grouped is None or _IP_ADDRESS.fullmatch(text):
        return None
    return f"{grouped[1].replace(grouped[2], '')}.{grouped[4] or 0}"
