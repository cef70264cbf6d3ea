"""MQTT: subscribing to a broker's topics, and publishing alerts to one."""

from uir_connectors.clients.mqtt.session import Broker
from uir_connectors.clients.mqtt.source import MqttSource

__all__ = ["Broker", "MqttSource"]
