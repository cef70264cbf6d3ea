"""One chaos run."""

import logging
import random
import threading
import time
from collections.abc import Callable, Sequence
from pathlib import Path

from tests.support.kafka import BRISK, App
from tests.support.kafka_verifier import LOAD_FLAGS, Audit, Verifier, mixed_load
from tools.chaos.faults import Faults
from tools.kafka import Broker
from uir_connectors.clients.kafka import RETRIABLE_ERRORS, ProducerRecord

_RECORDS_PER_SECOND = 2500
_DAYS = 30
_ENTITIES_PER_FAULT = 2


def run_chaos(folder: Path, seed: int, count: int, say: Callable[[str], None]) -> Audit:
    logging.getLogger("aiokafka").setLevel(logging.CRITICAL)
    dice = random.Random(seed)
    with Broker(folder / "broker") as broker, App(broker.address, folder, *LOAD_FLAGS, *BRISK) as app:
        faults = Faults(app, broker, dice)
        records = mixed_load(app, seed, entities=max(6, _ENTITIES_PER_FAULT * count), days=_DAYS)
        with Feeder(app, records) as feeder:
            for number, fault in enumerate(faults.draw(count), 1):
                feeder.allowed = len(records) * number // count
                time.sleep(dice.uniform(0, 2))
                say(f"{number:>3}. {fault()} ({feeder.sent:,} records sent)")
                # Now and then the next fault strikes before the workers have got over this one.
                if dice.random() < 0.7:
                    faults.wait_for_recovery()
        faults.wait_for_recovery()
        audit = Verifier(app).settled()
        faults.check_that_none_has_ended()
        return audit


class Feeder(threading.Thread):
    """Sends the records that it is allowed to, spread out so that they last until more are allowed."""

    def __init__(self, app: App, records: Sequence[ProducerRecord]) -> None:
        super().__init__(daemon=True)
        self.sent = self.allowed = 0
        self._app, self._records = app, records
        self._hurry = self._abandoned = False

    def __enter__(self) -> "Feeder":
        self.start()
        return self

    def __exit__(self, error: object, *_: object) -> None:
        self.allowed, self._hurry, self._abandoned = len(self._records), True, error is not None
        if not self._abandoned:
            self.join()

    def run(self) -> None:
        while self.sent < len(self._records) and not self._abandoned:
            waiting = self.allowed - self.sent
            size = min(waiting, 5000 if self._hurry else max(5, min(waiting // 30, _RECORDS_PER_SECOND // 5)))
            try:
                if size:
                    self._app.produce(self._records[self.sent : self.sent + size])
                    self.sent += size
            except RETRIABLE_ERRORS:
                # Some may have been stored, and will be there twice. The audit goes by what the topic holds.
                pass
            time.sleep(0.2)
