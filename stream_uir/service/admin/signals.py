"""`GET /v1/signals`: what each label's events have become."""

from aiohttp import web

from stream_uir.model.labels import LabelPolicies, LabelPolicy
from stream_uir.model.messages import Json
from stream_uir.model.usage import LabelUsage
from stream_uir.service.admin.backend import Maintained
from stream_uir.service.answers import allow_parameters, listing
from uir_connectors.values.times import format_time


class SignalRoutes:
    def __init__(self, service: Maintained) -> None:
        self._service = service

    async def list_all(self, request: web.Request) -> web.StreamResponse:
        """Those that make no intervals come first, since they are what one looks for here."""
        allow_parameters(request, "label", "limit")
        text, policies = request.query.get("label", "").casefold(), LabelPolicies(self._service.settings)
        usages = [usage for usage in self._service.read_model.control.usage() if text in usage.label.casefold()]
        signals = [_shown(usage, policies[usage.label]) for usage in usages]
        signals.sort(key=lambda signal: (signal["why_none"] is None, signal["why_none"] == "excluded"))
        unused = sum(signal["why_none"] is not None for signal in signals)
        return await listing(request, "signals", signals, unused=unused)


def _shown(usage: LabelUsage, policy: LabelPolicy) -> Json:
    reason, detail = usage.why_none(policy) or (None, None)
    return {
        "label": usage.label,
        "kind": usage.kind,
        "entity": usage.entity,
        "last_seen": format_time(usage.last_seen),
        "events": usage.events,
        "intervals": usage.intervals,
        "why_none": reason,
        "detail": detail,
    }
