"""The systems that stream-uir connects to for its events."""

from pathlib import Path

from pydantic import Field, SecretStr

from stream_uir.settings.values import Names, PositiveDuration, Section
from uir_connectors.events import SECOND

ADDRESS_SETTINGS = ("home_assistant_url", "prometheus_url", "mqtt_url")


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
