"""Passes the warnings and errors of Faust and aiokafka on to our log, without letting them flood it."""

import logging
import math
import time

from stream_uir.runners.kafka.group import app, faust_internals

# Faust's services log under the module of their class, which for our subclasses is one of ours.
_LOGGERS = ("aiokafka", "faust", "mode", app.__name__, faust_internals.__name__)
_SECONDS_BETWEEN_REPEATS = 60
# Every rebalance brings these warnings, and we log its outcome ourselves.
_ROUTINE = ("because it is rebalancing", "Missing sensor state for rebalance")


def pass_on_library_logs() -> None:
    handler = _Throttle()
    for name in _LOGGERS:
        logger = logging.getLogger(name)
        logger.setLevel(logging.WARNING)
        logger.handlers, logger.propagate = [handler], False


class _Throttle(logging.Handler):
    """While a broker is away the libraries log each retry, many times a second. Each kind of line passes once a minute.

    An exception is cut down to its last line: the libraries recover from it, or raise it to us.
    """

    def __init__(self) -> None:
        super().__init__()
        self._passed: dict[tuple[str, int], tuple[float, int]] = {}

    def emit(self, record: logging.LogRecord) -> None:
        if any(routine in record.getMessage() for routine in _ROUTINE):
            return
        kind, now = (record.pathname, record.lineno), time.monotonic()
        passed_at, held_back = self._passed.get(kind, (-math.inf, 0))
        if now < passed_at + _SECONDS_BETWEEN_REPEATS:
            self._passed[kind] = passed_at, held_back + 1
            return
        self._passed[kind] = now, 0
        text = f"{'aiokafka' if record.name.startswith('aiokafka') else 'Faust'}: {record.getMessage()}"
        if record.exc_info and record.exc_info[1]:
            text += f" ({record.exc_info[1]!r})"
        if held_back:
            text += f" [and {held_back:,} like it since the last]"
        record.msg, record.args, record.exc_info, record.exc_text = text, None, None, None
        logging.getLogger().handle(record)
