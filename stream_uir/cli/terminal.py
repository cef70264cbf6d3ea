"""Words for the person at the terminal. They go to standard error, and labels in them stay plain text."""

import logging
import re
import sys

from stream_uir.settings import Settings
from stream_uir.settings.loading import flag_of
from uir_connectors.values.plain_text import for_terminal


def say(text: str) -> None:
    print("\n".join(map(for_terminal, text.split("\n"))), file=sys.stderr, flush=True)


def warn(text: str) -> None:
    say(f"warning: {with_flags(text)}")


def complain(text: str) -> None:
    say(f"error: {with_flags(text)}")


def show_warnings() -> None:
    """Has what the stages log appear like any other warning."""
    logging.basicConfig(format="warning: %(message)s", level=logging.WARNING)


def with_flags(text: str) -> str:
    """The library names settings as `min_utility` or `keep=all`; here they are flags."""

    def as_flag(match: re.Match[str]) -> str:
        if match[1] not in Settings.model_fields:
            return match[0]
        return flag_of(match[1]) + (f" {match[2]}" if match[2] else "")

    return re.sub(r"""`(\w+)(?: ?= ?["']?([^`"']+)["']?)?`""", as_flag, text)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun if number == 1 else 'entities' if noun == 'entity' else f'{noun}s'}"
