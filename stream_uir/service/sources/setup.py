"""Makes the live sources, and the receivers that go with them, from the settings. A new source is added here."""

import re
import ssl
from typing import TYPE_CHECKING
from urllib.parse import unquote, urlsplit

from stream_uir.settings import Settings, SettingsError
from uir_connectors.clients.live import LiveSource
from uir_connectors.clients.receivers import Receiver

if TYPE_CHECKING:
    from uir_connectors.clients.mqtt import Broker

_HOME = "home"
_MQTT_PORTS = {"mqtt": 1883, "mqtts": 8883}
_TOPIC_FILTER = re.compile(r"((\+|[^+#/\0]*)/)*(\+|#|[^+#/\0]*)")


def live_sources(settings: Settings) -> list[LiveSource]:
    sources: list[LiveSource] = []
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
    if topic := settings.mqtt_alerts_topic:
        from uir_connectors.clients.receivers.mqtt import MqttTopic

        if re.search(r"[+#\0]", topic):
            raise SettingsError("`mqtt_alerts_topic` must be one topic, without + or #")
        receivers.append(MqttTopic(_mqtt_broker(settings), topic))
    return receivers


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
