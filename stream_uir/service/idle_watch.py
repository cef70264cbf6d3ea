"""Warns in the log of settings that apply to none of the labels that a service has seen."""

import asyncio
import logging
from collections.abc import Callable

from stream_uir.model.idle_settings import Use, idle_settings
from stream_uir.service.control_view import ControlView
from stream_uir.settings import Settings

_log = logging.getLogger(__name__)
SECONDS_BETWEEN_LOOKS = 10.0


async def watch_idle_settings(settings: Callable[[], Settings], control: ControlView) -> None:
    """It judges only once new labels have stopped coming, and says each thing once."""
    said: set[str] = set()
    before: set[Use] = set()
    judged: tuple[Settings, set[Use]] | None = None
    while True:
        await asyncio.sleep(SECONDS_BETWEEN_LOOKS)
        uses = {(usage.label, usage.kind.capitalize()) for usage in control.usage()}
        if uses == before and judged != (settings(), uses):
            judged = settings(), uses
            for complaint in await asyncio.to_thread(idle_settings, *judged):
                # The labels that a complaint goes on to list may change, while its cause does not.
                if (cause := complaint.partition(";")[0]) not in said:
                    said.add(cause)
                    _log.warning("so far, %s", complaint)
        before = uses
