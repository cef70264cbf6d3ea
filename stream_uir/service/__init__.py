"""What both runners share: the HTTP routes, metrics, mining off the event loop, and alert delivery."""

from stream_uir.service.contract import Health, Posted, Receipt, Refusal
from stream_uir.service.service import Service

__all__ = ["Health", "Posted", "Receipt", "Refusal", "Service"]
