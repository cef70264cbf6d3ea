"""Follows what a command prints, as a user would."""

import re
import shlex


def flag_in(text, name):
    """The flag and its value, just as the text gives them."""
    match = re.search(rf"{name} ('[^']*'|[^\s;]+)", text)
    assert match, f"{name} is not advised in: {text}"
    return [name, *shlex.split(match[1].rstrip(".,"))]


def next_command(out):
    """The words of the command that `inspect` ends with."""
    heading, command = out.splitlines()[-2:]
    assert heading == "Next:"
    program, *words = shlex.split(command)
    assert program == "stream-uir"
    return words
