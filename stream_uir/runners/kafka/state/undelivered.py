"""Keeps alerts in the changelog until Alertmanager and the webhook have them, so that a crash loses none."""

import zlib

import orjson

from stream_uir.model.messages import Message
from stream_uir.service import Service

# No key of the assembler's own starts like this.
_PREFIX = "undelivered:"

# A record's serial and checksum. The serial alone will not do, since another owner may have used it again.
_RecordId = tuple[int, int]


class Undelivered:
    """One partition's alerts that wait. Each record holds those of one commit.

    It outlives the restarts of the partition's task, as the delivery queues do, so that no alert is queued twice.
    """

    def __init__(self, service: Service) -> None:
        self._service = service
        self._serial = 0
        self._restored: dict[_RecordId, bytes] = {}
        # The numbers by which the delivery queues know each record's alerts, oldest first.
        self._queued: dict[_RecordId, range] = {}
        self._deleting: list[_RecordId] = []
        self._adding: tuple[_RecordId, int] | None = None

    def restore(self, records: list[tuple[str, bytes]]) -> list[tuple[str, bytes]]:
        """Takes its own records, and returns the others."""
        own = {int(key.removeprefix(_PREFIX)): value for key, value in records if key.startswith(_PREFIX)}
        self._restored = {(serial, zlib.crc32(own[serial])): own[serial] for serial in sorted(own)}
        self._serial = max(own, default=0)
        return [record for record in records if not record[0].startswith(_PREFIX)]

    def resume(self) -> None:
        """Brings the delivery queues in line with what was restored."""
        service = self._service
        self._withdraw(self._queued.keys() - self._restored.keys())
        for record, value in self._restored.items():
            if record not in self._queued:
                alerts = orjson.loads(value)
                for delivery in service.deliveries:
                    delivery.offer(enumerate(alerts, service.last_alert_number + 1))
                service.last_alert_number += len(alerts)
                self._note_queued(record, len(alerts))
        self._restored = {}

    def hand_over(self) -> None:
        """The partition has gone to another worker, which will deliver what waits."""
        self._withdraw(set(self._queued))

    def changes(self, messages: list[Message]) -> list[tuple[str, bytes | None]]:
        """To be committed along with these messages."""
        deliveries = self._service.deliveries
        self._deleting, self._adding = [], None
        for record, numbers in self._queued.items():
            if any(delivery.done_through < numbers[-1] for delivery in deliveries):
                break
            self._deleting.append(record)
        changes: list[tuple[str, bytes | None]] = [(f"{_PREFIX}{serial}", None) for serial, _ in self._deleting]
        if deliveries and (alerts := [value for topic, _, value in messages if topic == "alerts"]):
            self._serial += 1
            stored = orjson.dumps(alerts)
            self._adding = (self._serial, zlib.crc32(stored)), len(alerts)
            changes.append((f"{_PREFIX}{self._serial}", stored))
        return changes

    def committed(self) -> None:
        """Call it once the service has queued the commit's alerts."""
        for record in self._deleting:
            del self._queued[record]
        if self._adding:
            self._note_queued(*self._adding)
        self._deleting, self._adding = [], None

    def _note_queued(self, record: _RecordId, alerts: int) -> None:
        end = self._service.last_alert_number + 1
        self._queued[record] = range(end - alerts, end)

    def _withdraw(self, records: set[_RecordId]) -> None:
        if numbers := {number for record in records for number in self._queued.pop(record)}:
            for delivery in self._service.deliveries:
                delivery.withdraw(numbers)
