"""Clients that hand alert messages to other systems."""

from uir_connectors.clients.receivers.alertmanager import Alertmanager
from uir_connectors.clients.receivers.posting import Receiver, Rejected, Unreachable
from uir_connectors.clients.receivers.webhook import Webhook

__all__ = ["Alertmanager", "Receiver", "Rejected", "Unreachable", "Webhook"]
