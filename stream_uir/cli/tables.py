"""Plain text tables, with the last column wrapped to the terminal."""

import shutil
import sys
import textwrap
from collections.abc import Sequence

from uir_connectors.values.plain_text import for_terminal


def table(headings: Sequence[str], rows: Sequence[Sequence[str]], *, wrap: bool = True) -> str:
    """Every column but the last is aligned to the right."""
    lines = [list(headings), *([for_terminal(cell) for cell in row] for row in rows)]
    widths = [max(len(line[column]) for line in lines) for column in range(len(headings) - 1)]
    indent = sum(widths) + 2 * len(widths)
    room = max(30, shutil.get_terminal_size().columns - indent) if wrap and sys.stdout.isatty() else None
    text = []
    for *figures, last in lines:
        if room:
            last = ("\n" + " " * indent).join(textwrap.wrap(last, room, break_on_hyphens=False))
        text.append("".join(f"{cell:>{width}}  " for cell, width in zip(figures, widths, strict=True)) + last + "\n")
    return "".join(text)


def percent(share: float | None) -> str:
    return "-" if share is None else f"{share:.0%}"


def rate(share: float | None) -> str:
    """Like `percent`, for shares that may be tiny, as chance often is."""
    return f"{100 * share:.1g}%" if share and share < 0.0095 else percent(share)


def amount(number: float) -> str:
    return f"{number:,.0f}" if 1000 <= number < 1e15 or number == 0 else f"{number:.4g}"


def about(seconds: float | None) -> str:
    """A duration, to two digits or so."""
    if seconds is None:
        return "-"
    for unit, size in (("d", 86_400), ("h", 3600), ("m", 60), ("s", 1)):
        if abs(seconds) >= (2 * size if size > 1 else 1):
            return f"{seconds / size:.0f}{unit}"
    return f"{seconds * 1000:.3g}ms" if seconds else "0s"
