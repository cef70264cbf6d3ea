"""The load of a chaos run."""

import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from tests.support.kafka import App
from uir_connectors.clients.kafka import RETRIABLE_ERRORS, ProducerRecord

_SECONDS_BETWEEN_SENDS = 0.4
_MOST_AT_ONCE = 5000


class Feeder(threading.Thread):
    """Sends the records that it is allowed to, spread out so that they last until more are allowed."""

    def __init__(self, app: App, records: Sequence[ProducerRecord]) -> None:
        super().__init__(daemon=True)
        self.sent = self.allowed = 0
        self._app, self._records = app, records
        self._hurry = self._abandoned = False
        self._sending = threading.Lock()

    def __enter__(self) -> "Feeder":
        self.start()
        return self

    def __exit__(self, error: object, *_: object) -> None:
        self.allowed, self._hurry, self._abandoned = len(self._records), True, error is not None
        if not self._abandoned:
            self.join()

    @contextmanager
    def paused(self) -> Iterator[None]:
        with self._sending:
            yield

    def run(self) -> None:
        while self.sent < len(self._records) and not self._abandoned:
            waiting = self.allowed - self.sent
            size = min(waiting, _MOST_AT_ONCE, waiting if self._hurry else max(5, waiting // 15))
            try:
                with self._sending:
                    if size:
                        self._app.produce(self._records[self.sent : self.sent + size])
                        self.sent += size
            except RETRIABLE_ERRORS:
                # Some may have been stored, and will be there twice. The audit goes by what the topic holds.
                pass
            time.sleep(_SECONDS_BETWEEN_SENDS)
