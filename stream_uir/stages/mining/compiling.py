"""Has the miner compiled before the work starts, so that the wait is explained and a failure is seen at once."""

from collections.abc import Callable

import uirminer
from stream_uir.errors import ServiceError
from uirminer.native.loader import CompileError


def prepare_miner(kind: str, announce: Callable[[str], None]) -> None:
    """Loads what this kind of rule, "window" or "timed", needs."""
    if uirminer.needs_compiling(kind):
        announce("Compiling the miner. This happens once, and takes about half a minute.")
    try:
        uirminer.warm_up(kind)
    except CompileError as error:
        raise ServiceError(str(error)) from None
