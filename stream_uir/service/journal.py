"""Tells the log about mining runs and dead letters, without letting a flood of either fill it."""

import logging
import time
from collections.abc import Iterable

from stream_uir.model.messages import Json, Message

_QUIET_SECONDS = 10

log = logging.getLogger(__name__)


class Journal:
    def __init__(self) -> None:
        self._quiet_until: dict[str, float] = {}
        self._last_advice: list[str] = []

    def note(self, messages: Iterable[Message]) -> None:
        for topic, _, value in messages:
            if value and topic == "metrics":
                self._note_run(value)
            elif value and topic == "dead-letter" and self._may_speak_of(value["reason"]):
                log.warning("dead letter %s (%s): %s", value["id"], value["reason"], value["detail"])

    def _note_run(self, run: Json) -> None:
        if not run["complete"] and self._may_speak_of("an incomplete run"):
            log.warning(
                "mining scope %s was stopped by %s: its rules are exact above a utility of %s",
                *(run[key] for key in ("scope", "stopped_by", "min_utility")),
            )
        level = logging.INFO if self._may_speak_of("a run") else logging.DEBUG
        log.log(
            level,
            "mined scope %s: %d rules (%d new, %d retired) from %d sequences in %.2f s",
            *(run[key] for key in ("scope", "rules", "new", "retired", "sequences", "seconds")),
        )
        if level == logging.INFO and run["advice"] != self._last_advice:
            self._last_advice = run["advice"]
            for advice in run["advice"]:
                log.info("%s", advice)

    def _may_speak_of(self, subject: str) -> bool:
        now = time.monotonic()
        if now < self._quiet_until.get(subject, now):
            return False
        self._quiet_until[subject] = now + _QUIET_SECONDS
        return True
