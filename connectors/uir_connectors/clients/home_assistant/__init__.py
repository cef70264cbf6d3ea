"""Home Assistant, through its WebSocket API."""

from uir_connectors.clients.home_assistant.catalog import Wishes
from uir_connectors.clients.home_assistant.connection import Connection, Server
from uir_connectors.clients.home_assistant.source import HomeAssistantSource

__all__ = ["Connection", "HomeAssistantSource", "Server", "Wishes"]
