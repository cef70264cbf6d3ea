"""Take back an interval that a running service has stored.

examples:
  stream-uir retract home-1 kettle 2026-03-04T07:00:00Z
  stream-uir export --label kettle      # shows what is stored

To take back many, `send` their events with "retract": true."""

import argparse

import orjson

from stream_uir.cli.admin.calling import Caller, add_url_argument
from stream_uir.cli.terminal import say
from stream_uir.settings import Settings, SettingsError
from uir_connectors.batch import Batch
from uir_connectors.events import Interval
from uir_connectors.mapping import FieldMapping
from uir_connectors.sources.decoder import Decoder

USAGE = "ENTITY LABEL START [END] [--url URL]"
SECTIONS = ()


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("owner", metavar="ENTITY")
    parser.add_argument("label", metavar="LABEL", help="As the rules spell it.")
    parser.add_argument("start", metavar="START")
    parser.add_argument("end", metavar="END", nargs="?", help="Needed only if several intervals share the start.")
    add_url_argument(parser)


def execute(options: argparse.Namespace, settings: Settings) -> None:
    """The interval is looked up first, so that a slip of the keyboard is not taken for success."""
    caller, decoder = Caller(options, settings), Decoder(FieldMapping(timezone=settings.timezone))
    named = {"entity": options.owner, "label": options.label, "start": options.start}
    wanted = _interval(decoder, orjson.dumps({**named, "end": options.end or options.start}))
    lines = b"".join(caller.pieces("/v1/intervals", entity=options.owner, label=options.label)).splitlines()
    stored = {line: _interval(decoder, line) for line in lines}
    found = [
        orjson.loads(line)
        for line, interval in stored.items()
        if interval.start == wanted.start and (not options.end or interval.end == wanted.end)
    ]
    if not found:
        nearest = min(stored, key=lambda line: abs(stored[line].start - wanted.start), default=None)
        hint = f"the nearest is {nearest.decode()}" if nearest else "that entity has none with that label"
        raise SettingsError(f"no such interval is stored; {hint}")
    if len(ends := sorted({event["end"] for event in found})) > 1:
        raise SettingsError(f"{len(ends)} intervals share that start; add the end of one: {', '.join(ends[:5])}")
    answer = caller.call("POST", "/v1/events", [event | {"retract": True} for event in found], format="events")
    if answer.get("problems"):
        raise SettingsError(answer["problems"][0]["detail"])
    say(f"retracted {options.label} from {found[0]['start']} to {found[0]['end']}, worth {found[0]['utility']:,}")


def _interval(decoder: Decoder, line: bytes) -> Interval:
    decoder.decode(line, batch := Batch())
    if batch.rejected:
        raise SettingsError(batch.rejected[0].detail)
    [interval] = batch.events
    assert isinstance(interval, Interval)
    return interval
