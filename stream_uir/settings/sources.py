"""The systems that stream-uir connects to for its events."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import Field, SecretStr

from stream_uir.settings.values import HOUR, Names, PositiveDuration, Section, format_duration
from uir_connectors.events import SECOND

USUAL_WITHIN = HOUR
TIMED_BY_DEFAULT = "finding timed rules, with --within 1h, the default for these sources; --window finds window rules"


class SourceSettings(Section):
    """Live sources"""

    home_assistant_url: str | None = Field(
        None, description="Load this Home Assistant's history. In run, also follow it, and send it the alerts."
    )
    home_assistant_token: SecretStr | None = Field(None, description="A long-lived access token of Home Assistant.")
    home_assistant_token_file: Path | None = Field(None, description="A file that holds the token of Home Assistant.")
    prometheus_url: str | None = Field(None, description="Load this Prometheus's history. In run, also go on polling.")
    prometheus_query: str = Field('ALERTS{alertstate="firing"}', description="The PromQL expression to load.")
    prometheus_step: PositiveDuration = Field(
        15 * SECOND, description="Time between the query's samples, and between polls."
    )
    prometheus_token: SecretStr | None = Field(
        None, description="A bearer token for Prometheus; or the password, if its address names a user."
    )
    prometheus_token_file: Path | None = Field(None, description="A file that holds the token for Prometheus.")
    mqtt_url: str | None = Field(None, description="An MQTT broker, as mqtt://user@host:1883, or mqtts:// for TLS.")
    mqtt_topics: Names = Field((), description="Topic filters to subscribe to, such as zigbee2mqtt/+.")
    mqtt_alerts_topic: str | None = Field(None, description="Publish each alert to this MQTT topic.")
    mqtt_password: SecretStr | None = Field(None, description="The password of the user in the broker's address.")
    mqtt_password_file: Path | None = Field(None, description="A file that holds the MQTT password.")
    mqtt_ca_file: Path | None = Field(None, description="PEM file of the authorities to trust. Unset: the system's.")

    @property
    def has_live_source(self) -> bool:
        return bool(self.home_assistant_url or self.prometheus_url or self.mqtt_topics)


def defaults_for_sources(given: Mapping[str, Any]) -> dict[str, str]:
    """Homes and alerts are better served by timed rules, unless a setting asks for windows."""
    # A restart of Home Assistant makes every entity unavailable for a while.
    defaults = {"max_outage": "10m"} if given.get("home_assistant_url") else {}
    asks_for_windows = given.get("repeats", "all") != "all" or given.get("engine", "fast") != "fast"
    has_chosen = asks_for_windows or not given.keys().isdisjoint(("window", "hop", "session_gap", "within"))
    if not has_chosen and any(given.get(name) for name in ("home_assistant_url", "prometheus_url", "mqtt_topics")):
        defaults["within"] = format_duration(USUAL_WITHIN)
    return defaults
