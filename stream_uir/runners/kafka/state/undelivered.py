"""Keeps alerts in the changelog until Alertmanager and the webhook have them, so that a crash loses none."""

from collections import deque

import orjson

from stream_uir.model.messages import Json, Message
from stream_uir.service import Service

# No key of the assembler's own starts like this.
_PREFIX = "undelivered:"


class Undelivered:
    """Each record holds the alerts of one commit."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self._serial = 0
        self._inherited: list[tuple[int, list[Json]]] = []
        self._is_committing = False
        # A record's serial, and the number that the deliveries know its last alert by.
        self._queued: deque[tuple[int, int]] = deque()

    def restore(self, records: list[tuple[str, bytes]]) -> list[tuple[str, bytes]]:
        """Takes its own records, and returns the others."""
        own = {int(key.removeprefix(_PREFIX)): value for key, value in records if key.startswith(_PREFIX)}
        self._inherited = [(serial, orjson.loads(own[serial])) for serial in sorted(own)]
        self._serial = max(own, default=0)
        return [record for record in records if not record[0].startswith(_PREFIX)]

    def resume(self) -> None:
        service = self._service
        for serial, alerts in self._inherited:
            for delivery in service.deliveries:
                delivery.offer(enumerate(alerts, service.last_alert_number + 1))
            service.last_alert_number += len(alerts)
            self._queued.append((serial, service.last_alert_number))
        self._inherited = []

    def changes(self, messages: list[Message]) -> list[tuple[str, bytes | None]]:
        """To be committed along with these messages."""
        deliveries = self._service.deliveries
        changes: list[tuple[str, bytes | None]] = []
        while self._queued and all(delivery.done_through >= self._queued[0][1] for delivery in deliveries):
            changes.append((f"{_PREFIX}{self._queued.popleft()[0]}", None))
        if deliveries and (alerts := [value for topic, _, value in messages if topic == "alerts"]):
            self._serial += 1
            self._is_committing = True
            changes.append((f"{_PREFIX}{self._serial}", orjson.dumps(alerts)))
        return changes

    def committed(self) -> None:
        """Call it once the service has queued the commit's alerts."""
        if self._is_committing:
            self._is_committing = False
            self._queued.append((self._serial, self._service.last_alert_number))
