"""Reads the history of Home Assistant or Prometheus, for the commands that otherwise read files."""

import asyncio
from collections.abc import Iterator
from contextlib import aclosing

from stream_uir.cli.terminal import counted, say
from stream_uir.errors import ServiceError
from stream_uir.model.names import LabelNames
from stream_uir.service.sources.setup import in_home_zone, sources_with_history
from stream_uir.settings import Settings, SettingsError
from stream_uir.settings.sources import TIMED_BY_DEFAULT, USUAL_WITHIN
from uir_connectors.batch import Batch, InputError
from uir_connectors.clients.live import LiveSource, SourceError, SourceRefusal


def settings_for_addresses(settings: Settings) -> Settings:
    if settings.has_live_source and settings.within == USUAL_WITHIN:
        say(f"note: {TIMED_BY_DEFAULT}")
    return in_home_zone(settings)


def read_addresses(settings: Settings, names: LabelNames) -> Iterator[tuple[str, Batch]]:
    """Each batch, with the address that it came from."""
    if not (sources := sources_with_history(settings)):
        raise SettingsError("a FILE is required, or else `home_assistant_url` or `prometheus_url`")
    for source in sources:
        say(f"loading history from {source.address}")
        try:
            batches = asyncio.run(_history_of(source, names))
        except SourceRefusal as refusal:
            raise InputError(str(refusal)) from None
        except SourceError as error:
            raise ServiceError(str(error)) from None
        yield from ((source.address, batch) for batch in batches)
        events = sum(len(batch.events) for batch in batches)
        advice = "" if events else "; it holds nothing that fits, within --history"
        say(f"loaded {counted(events, 'event')}{advice}")


async def _history_of(source: LiveSource, names: LabelNames) -> list[Batch]:
    batches = []
    async with aclosing(source.follow({})) as following:
        async for fetched in following:
            batches.append(fetched.batch)
            if fetched.names is not None:
                names.set(source.name, fetched.names)
            if fetched.caught_up:
                break
    return batches
