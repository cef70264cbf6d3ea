"""The first step of a service's start: it compiles the miner before it listens, joins a group or takes an event."""

import logging
import signal

from stream_uir.settings import Settings
from stream_uir.stages.mining.compiling import prepare_miner

log = logging.getLogger(__name__)


def compile_before_serving(settings: Settings) -> None:
    """Raises a ServiceError with the cause if it cannot. SIGTERM or Ctrl-C ends the compilers and the process."""

    def stop(*_: object) -> None:
        raise SystemExit(0)

    handlers = {number: signal.signal(number, stop) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        prepare_miner(settings.rule_kind, log.info)
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
