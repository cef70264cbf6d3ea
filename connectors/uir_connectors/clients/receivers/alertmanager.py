"""Turns the statuses of a prediction into alerts that fire and resolve, for Alertmanager's v2 API."""

import asyncio
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import aiohttp
from yarl import URL

from uir_connectors.clients.receivers.posting import Alert, Receiver, Unreachable, post

_API = "/api/v2/alerts"
_NAMES = {"predicted": "StreamUirPredicted", "missed": "StreamUirMissed"}
# A prediction is resolved by its outcome. This only ends one whose outcome never comes.
_PREDICTION_SLACK = timedelta(minutes=15)
_MISS_LASTS = timedelta(hours=1)
# Alertmanager ignores an early end that lies ahead of its own clock.
_CLOCK_SKEW = timedelta(seconds=30)
# How long a resolution that one member of a cluster did not take is sent again.
_RESOLUTION_REPEATS = timedelta(minutes=5)
_ENTRIES_PER_REPEAT = 1000

# An alert's id, and the status that fires under it.
_Key = tuple[str, str]


class _Firing(NamedTuple):
    entry: Alert
    since: datetime
    until: datetime


class Alertmanager(Receiver):
    """Sends to every member of a cluster, as Prometheus does. One that takes the alerts is enough.

    Alertmanager keeps alerts in memory only, so those that still fire are sent again each minute. It also notifies at
    once of an alert that started more than `group_wait` ago, so an alert starts when it is sent.
    """

    name = "alertmanager"
    batch_size = 64
    repeat_seconds = 60

    def __init__(self, urls: Sequence[str], app: str, token: str | None = None, sends_predicted: bool = True) -> None:
        self._urls = [url.with_path(url.path.rstrip("/").removesuffix(_API) + _API) for url in map(URL, urls)]
        self._app = app
        self._token = token
        self._sends_predicted = sends_predicted
        self._firing: dict[_Key, _Firing] = {}
        self._resolutions: list[tuple[datetime, Alert]] = []
        self._started_at = datetime.now(UTC)

    async def send(self, session: aiohttp.ClientSession, alerts: Sequence[Alert]) -> None:
        now = datetime.now(UTC)
        changes: dict[_Key, _Firing | None] = {}
        body = [entry for alert in alerts for entry in self._entries(alert, now, changes)]
        if body and not await self._post(session, body):
            self._resolutions += [(now, entry) for entry in body if entry["endsAt"] <= _written(now)]
        for key, firing in changes.items():
            if firing:
                self._firing[key] = firing
            else:
                self._firing.pop(key, None)

    def take_over(self, recent: Sequence[Alert]) -> None:
        for alert in _latest_by_id(recent).values():
            raised_at, status = datetime.fromisoformat(alert["time"]), alert["status"]
            if status in _NAMES and raised_at < self._started_at:
                firing = _Firing(self._entry(status, alert), self._started_at, _end_of(alert, raised_at))
                self._firing.setdefault((alert["id"], status), firing)

    async def repeat(self, session: aiohttp.ClientSession, recent: Sequence[Alert]) -> None:
        # On Kafka, the alerts of earlier processes are known only some time after the start.
        self.take_over(recent)
        now, latest = datetime.now(UTC), _latest_by_id(recent)
        for (alert_id, status), firing in list(self._firing.items()):
            # After a rebalance, another worker may have sent the outcome.
            if firing.until <= now or (alert_id in latest and _is_outcome_of(status, latest[alert_id]["status"])):
                del self._firing[alert_id, status]
        self._resolutions = [(at, entry) for at, entry in self._resolutions if now - at < _RESOLUTION_REPEATS]
        body = [_timed(firing.entry, now, firing.until) for firing in self._firing.values()]
        body += [entry for _, entry in self._resolutions]
        for start in range(0, len(body), _ENTRIES_PER_REPEAT):
            await self._post(session, body[start : start + _ENTRIES_PER_REPEAT])

    async def _post(self, session: aiohttp.ClientSession, body: list[Alert]) -> bool:
        """Whether every member took it. Raises if none did."""
        posts = (post(session, url, self._token, body) for url in self._urls)
        failures = [failure for failure in await asyncio.gather(*posts, return_exceptions=True) if failure]
        if len(failures) == len(self._urls):
            raise next((failure for failure in failures if isinstance(failure, Unreachable)), failures[0])
        return not failures

    def _entries(self, alert: Alert, now: datetime, changes: dict[_Key, _Firing | None]) -> Iterator[Alert]:
        """Alerts are timed by the wall clock, since one that arrives with its end in the past notifies nobody."""
        for status in _NAMES:
            key, entry = (alert["id"], status), self._entry(status, alert)
            firing = changes.get(key, self._firing.get(key))
            if status == alert["status"]:
                changes[key] = _Firing(entry, now, until := _end_of(alert, now))
                yield _timed(entry, now, until)
            # Resolving an alert that never fired would still notify its group.
            elif _is_outcome_of(status, alert["status"]) and (
                firing or (status == "predicted" and self._sends_predicted)
            ):
                changes[key] = None
                start = firing.since if firing else now - _CLOCK_SKEW
                yield _timed(entry, start, max(start, now - _CLOCK_SKEW))

    def _entry(self, status: str, alert: Alert) -> Alert:
        rule = alert["rule"]
        return {
            "labels": {
                "alertname": _NAMES[status],
                "app": self._app,
                "entity": alert["entity"],
                "scope": alert["scope"],
                "predicts": ", ".join(rule["consequent"]),
                "rule_id": rule["id"],
                "alert_id": alert["id"],
            },
            "annotations": {
                "summary": alert["text"],
                "rule": rule["text"],
                "status": alert["status"],
                "probability": f"{alert['probability']:.2f}",
                "deadline": alert["deadline"],
            },
        }


def _is_outcome_of(firing_status: str, status: str) -> bool:
    return status not in (firing_status, "predicted")


def _end_of(alert: Alert, raised_at: datetime) -> datetime:
    if alert["status"] == "missed":
        return raised_at + _MISS_LASTS
    return max(datetime.fromisoformat(alert["deadline"]), raised_at) + _PREDICTION_SLACK


def _latest_by_id(newest_first: Sequence[Alert]) -> dict[str, Alert]:
    return {alert["id"]: alert for alert in reversed(newest_first)}


def _timed(entry: Alert, start: datetime, end: datetime) -> Alert:
    return entry | {"startsAt": _written(start), "endsAt": _written(end)}


def _written(moment: datetime) -> str:
    return moment.astimezone(UTC).isoformat(timespec="microseconds")
