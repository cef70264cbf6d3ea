"""Turns the statuses of a prediction into alerts that fire and resolve, for Alertmanager's v2 API."""

import asyncio
from collections import deque
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta

import aiohttp
from yarl import URL

from uir_connectors.clients.receivers.posting import Alert, Unreachable, post

_API = "/api/v2/alerts"
_NAMES = {"predicted": "StreamUirPredicted", "missed": "StreamUirMissed"}
# A prediction is resolved by its outcome. This only ends one whose outcome never comes.
_PREDICTION_SLACK = timedelta(minutes=15)
_MISS_LASTS = timedelta(hours=1)
# Alertmanager ignores an early end that lies ahead of its own clock.
_CLOCK_SKEW = timedelta(seconds=30)


class Alertmanager:
    """Sends to every member of a cluster, as Prometheus does. One that takes the alerts is enough."""

    name = "alertmanager"
    batch_size = 64

    def __init__(self, urls: Sequence[str], app: str, token: str | None = None, sends_predicted: bool = True) -> None:
        self._urls = [url.with_path(url.path.rstrip("/").removesuffix(_API) + _API) for url in map(URL, urls)]
        self._app = app
        self._token = token
        self._sends_predicted = sends_predicted
        # Resolving an alert that never fired would still notify its group.
        self._recent_misses: deque[str] = deque(maxlen=2000)

    async def send(self, session: aiohttp.ClientSession, alerts: Sequence[Alert]) -> None:
        now = datetime.now(UTC)
        body = [entry for alert in alerts for entry in self._entries(alert, now)]
        if not body:
            return
        posts = (post(session, url, self._token, body) for url in self._urls)
        failures = [failure for failure in await asyncio.gather(*posts, return_exceptions=True) if failure]
        if len(failures) == len(self._urls):
            raise next((failure for failure in failures if isinstance(failure, Unreachable)), failures[0])

    def _entries(self, alert: Alert, now: datetime) -> Iterator[Alert]:
        """Alerts are timed by the wall clock, since one that arrives with its end in the past notifies nobody."""
        past = now - _CLOCK_SKEW
        if alert["status"] == "predicted":
            deadline = datetime.fromisoformat(alert["deadline"])
            yield self._entry("predicted", alert, past, max(deadline, now) + _PREDICTION_SLACK)
            return
        if self._sends_predicted:
            yield self._entry("predicted", alert, past, past)
        if alert["status"] == "missed":
            self._recent_misses.append(alert["id"])
            yield self._entry("missed", alert, past, now + _MISS_LASTS)
        elif alert["id"] in self._recent_misses:
            yield self._entry("missed", alert, past, past)

    def _entry(self, status: str, alert: Alert, start: datetime, end: datetime) -> Alert:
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
            "startsAt": start.isoformat(),
            "endsAt": end.isoformat(),
        }
