"""What both runners share: the HTTP routes, metrics, mining off the event loop, and alert delivery."""

from stream_uir.service.contract import Health, Posted, Receipt, RequestRefused
from stream_uir.service.service import Service

__all__ = ["Health", "Posted", "Receipt", "RequestRefused", "Service"]
