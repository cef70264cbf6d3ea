"""Publish files to a running service: to its input topic with --broker, else over HTTP.

examples:
  stream-uir send history.csv
  stream-uir send history.csv --url http://127.0.0.1:8470
  stream-uir generate homes | stream-uir send - --broker 127.0.0.1:9092

A service that asks for a token gets it from STREAM_UIR_HTTP_TOKEN or --http-token-file."""

import argparse
import time
from collections.abc import Iterable, Iterator

from stream_uir.cli.admin.calling import url_of
from stream_uir.cli.input_files import add_file_arguments, read_events
from stream_uir.cli.terminal import counted, say, warn
from stream_uir.settings import Settings, SettingsError
from stream_uir.settings.input import InputSettings
from stream_uir.settings.kafka import KafkaSettings
from uir_connectors.events import SECOND, Event, known_at

USAGE = "FILE... [--url URL | --broker HOST:PORT] [flags]"
SECTIONS = (InputSettings, KafkaSettings)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_file_arguments(parser, ordered=True)
    parser.add_argument("--url", help="Address of the service. Unset, and with no broker: the one on this machine.")
    parser.add_argument("--live", action="store_true", help="Hold back events dated in the future until their time.")


def execute(options: argparse.Namespace, settings: Settings) -> None:
    if options.url and vars(options).get("setting:broker"):
        raise SettingsError("give --url or --broker, not both")
    url = None if settings.broker and not options.url else url_of(options.url, settings)
    events = read_events(options, settings)
    batches = _as_they_come_due(events) if options.live else [events]
    if url:
        _post(batches, url, settings)
    else:
        from stream_uir.runners.kafka.send import send_events

        say(f"sent {counted(sum(send_events(settings, batch) for batch in batches), 'event')} to Kafka")


def _post(batches: Iterable[list[Event]], url: str, settings: Settings) -> None:
    from stream_uir.cli.posting import Sender

    sender = Sender(url, settings.token_for("http"))
    for batch in batches:
        sender.send(batch)
    tally = sender.tally
    say(f"sent {counted(tally.events, 'event')}")
    if tally.dead_letters:
        warn(f"the service dead-lettered {tally.dead_letters:,} (see /v1/dead-letters), first: {tally.first_problem}")


def _as_they_come_due(events: list[Event]) -> Iterator[list[Event]]:
    sent = 0
    for index, event in enumerate(events):
        if known_at(event) > time.time_ns():
            if index > sent:
                yield events[sent:index]
            sent = index
            time.sleep(max(0, known_at(event) - time.time_ns()) / SECOND)
    yield events[sent:]
