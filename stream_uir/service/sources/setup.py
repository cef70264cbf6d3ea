"""Makes the live sources, and the receivers that go with them, from the settings. A new source is added here."""

import asyncio
import logging
import re
import ssl
from contextlib import suppress
from typing import TYPE_CHECKING
from urllib.parse import unquote, urlsplit
from zoneinfo import ZoneInfo

from yarl import URL

from stream_uir.service.sources.home import SettingsWishes, power_levels
from stream_uir.settings import Settings, SettingsError
from stream_uir.settings.service import checked_url
from stream_uir.settings.sources import TIMED_BY_DEFAULT, USUAL_WITHIN
from uir_connectors.clients.home_assistant import Connection, HomeAssistantSource, Server
from uir_connectors.clients.live import LiveSource, SourceError
from uir_connectors.clients.prometheus import PrometheusSource
from uir_connectors.clients.receivers import Receiver
from uir_connectors.clients.receivers.home_assistant import HomeAssistantEvents

if TYPE_CHECKING:
    from uir_connectors.clients.mqtt import Broker

_HOME = "home"
_MQTT_PORTS = {"mqtt": 1883, "mqtts": 8883}
_TOPIC_FILTER = re.compile(r"((\+|[^+#/\0]*)/)*(\+|#|[^+#/\0]*)")
_SECONDS_FOR_ZONE = 5

log = logging.getLogger(__name__)


def in_home_zone(settings: Settings) -> Settings:
    """Takes Home Assistant's time zone, unless one is set. If it does not answer, its source will say why."""

    async def ask() -> str:
        async with asyncio.timeout(_SECONDS_FOR_ZONE), Connection.open(home_assistant_server(settings)) as connection:
            return ZoneInfo((await connection.call("get_config"))["time_zone"]).key

    if settings.home_assistant_url and "timezone" not in settings.model_fields_set:
        with suppress(SourceError, OSError, LookupError, TypeError, ValueError):
            zone = asyncio.run(ask())
            log.info("times of day are those of %s, as in Home Assistant", zone)
            return settings.model_copy(update={"timezone": zone})
    return settings


def sources_with_history(settings: Settings) -> list[LiveSource]:
    mapping, sources = settings.field_mapping(), list[LiveSource]()
    # `mine` keeps all that it is given, but a source needs somewhere to start.
    history = settings.history or Settings.model_fields["history"].default
    if settings.home_assistant_url:
        server, wishes = home_assistant_server(settings), SettingsWishes(settings)
        sources.append(HomeAssistantSource(server, mapping, _HOME, history, wishes, power_levels))
    if settings.prometheus_url:
        url, token = URL(checked_url(settings.prometheus_url, "`prometheus_url`")), settings.token_for("prometheus")
        if settings.prometheus_step % 1_000_000:
            raise SettingsError("`prometheus_step` must be a whole number of milliseconds")
        query, step = settings.prometheus_query, settings.prometheus_step
        sources.append(PrometheusSource(url, token, query, step, history, mapping))
    elif "prometheus_query" in settings.model_fields_set:
        raise SettingsError("`prometheus_query` needs `prometheus_url`")
    return sources


def live_sources(settings: Settings) -> list[LiveSource]:
    sources = sources_with_history(settings)
    if settings.has_live_source and settings.within == USUAL_WITHIN:
        log.info("%s", TIMED_BY_DEFAULT)
    if settings.mqtt_url and not (settings.mqtt_topics or settings.mqtt_alerts_topic):
        raise SettingsError("`mqtt_url` needs `mqtt_topics`, such as 'zigbee2mqtt/+', or `mqtt_alerts_topic`")
    if settings.mqtt_topics:
        from uir_connectors.clients.mqtt import MqttSource

        for topic in settings.mqtt_topics:
            if not (topic and _TOPIC_FILTER.fullmatch(topic)):
                raise SettingsError(f"`mqtt_topics` has {topic!r}: + must be a whole level, and # the whole last one")
        # Beside Home Assistant, the devices are the same home's.
        entity = _HOME if settings.home_assistant_url else "default"
        broker, mapping = _mqtt_broker(settings), settings.field_mapping()
        sources.append(
            MqttSource(broker, settings.app, settings.mqtt_topics, mapping, entity, settings.mqtt_alerts_topic)
        )
    return sources


def receivers_at_sources(settings: Settings) -> list[Receiver]:
    receivers: list[Receiver] = []
    if settings.home_assistant_url:
        receivers.append(HomeAssistantEvents(home_assistant_server(settings)))
    if topic := settings.mqtt_alerts_topic:
        from uir_connectors.clients.receivers.mqtt import MqttTopic

        if re.search(r"[+#\0]", topic):
            raise SettingsError("`mqtt_alerts_topic` must be one topic, without + or #")
        receivers.append(MqttTopic(_mqtt_broker(settings), topic))
    return receivers


def home_assistant_server(settings: Settings) -> Server:
    url = checked_url(settings.home_assistant_url or "", "`home_assistant_url`")
    if not (token := settings.token_for("home_assistant")):
        raise SettingsError(
            "`home_assistant_url` needs a token. Make a long-lived access token under Security in your Home Assistant "
            "profile, and put it in STREAM_UIR_HOME_ASSISTANT_TOKEN, or in a file named by `home_assistant_token_file`"
        )
    return Server(URL(url), token)


def _mqtt_broker(settings: Settings) -> "Broker":
    from uir_connectors.clients.mqtt import Broker

    try:
        parts = urlsplit(settings.mqtt_url or "")
        host, port = parts.hostname, parts.port or _MQTT_PORTS[parts.scheme]
    except (ValueError, KeyError):
        host = None
    if not host or parts.scheme not in _MQTT_PORTS:
        raise SettingsError("`mqtt_url` must be an address such as mqtt://host:1883 or mqtts://user@host:8883")
    if settings.mqtt_ca_file and parts.scheme != "mqtts":
        raise SettingsError("`mqtt_ca_file` needs an address that starts with mqtts://")
    password = _mqtt_password(settings) or (parts.password and unquote(parts.password))
    if password and not parts.username:
        raise SettingsError("the MQTT password needs a user: give `mqtt_url` as mqtt://user@host")
    try:
        tls = ssl.create_default_context(cafile=settings.mqtt_ca_file) if parts.scheme == "mqtts" else None
    except OSError as error:
        cause = "expected the PEM format" if isinstance(error, ssl.SSLError) else error.strerror
        raise SettingsError(f"cannot use `mqtt_ca_file` {settings.mqtt_ca_file}: {cause}") from None
    return Broker(host, port, tls, parts.username and unquote(parts.username), password)


def _mqtt_password(settings: Settings) -> str | None:
    if not settings.mqtt_password_file:
        return (settings.mqtt_password and settings.mqtt_password.get_secret_value()) or None
    try:
        return settings.mqtt_password_file.read_text("utf-8-sig", "replace").rstrip("\r\n")
    except OSError as error:
        raise SettingsError(
            f"cannot read `mqtt_password_file` {settings.mqtt_password_file}: {error.strerror}"
        ) from None
