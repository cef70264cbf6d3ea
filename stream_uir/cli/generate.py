"""Write seeded synthetic data with rules planted in it. The planted rules are listed on standard error.

examples:
  stream-uir generate homes --entities 20 --days 14 --output homes.jsonl
  stream-uir generate servers --seed 7 | stream-uir mine - --window 1h
  stream-uir generate random --sequences 8000 --output random.txt
"""

import argparse
import csv
import io
import time
from datetime import date
from typing import BinaryIO

from stream_uir import simulators
from stream_uir.cli.output import check_writable, opened
from stream_uir.cli.terminal import counted, say
from stream_uir.settings import Settings, SettingsError
from stream_uir.settings.values import DAY
from uir_connectors.encoding import encode_event
from uir_connectors.events import Interval
from uir_connectors.values.times import format_time

SECTIONS = ()
USAGE = "homes|servers|noise|random [flags]"

_WORLDS = {"homes": simulators.homes, "servers": simulators.servers, "noise": simulators.noise}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "kind",
        choices=(*_WORLDS, "random"),
        help="noise has nothing planted; random is the paper's kind, in the paper's file format.",
    )
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="The same seed gives the same data. [0]")
    parser.add_argument("--output", metavar="FILE", help="JSON Lines, or CSV where the name ends in .csv.")
    worlds = parser.add_argument_group("homes, servers and noise")
    worlds.add_argument("--entities", type=int, default=20, metavar="N", help="[20]")
    worlds.add_argument("--days", type=int, default=14, metavar="N", help="[14]")
    worlds.add_argument("--start", type=date.fromisoformat, metavar="YYYY-MM-DD", help="The first day. [2026-03-02]")
    worlds.add_argument("--recent", action="store_true", help="In place of --start: end at the last midnight, UTC.")
    random = parser.add_argument_group("random")
    random.add_argument("--sequences", type=int, default=1000, metavar="N", help="[1000]")
    random.add_argument("--length", type=int, default=32, metavar="N", help="Intervals in each sequence. [32]")
    random.add_argument("--labels", type=int, default=100, metavar="N", help="[100]")
    random.add_argument("--planted", type=int, default=40, metavar="N", help="Rules to plant. [40]")


def execute(options: argparse.Namespace, settings: Settings) -> None:
    check_writable(options.output)
    try:
        count, planted = _write_random(options) if options.kind == "random" else _write_world(options)
    except ValueError as error:
        raise SettingsError(str(error)) from error
    say(f"{counted(count, 'interval')}, with {counted(len(planted), 'planted rule')}")
    for rule in planted[:10]:
        say(f"  {', '.join(rule.antecedent)} => {', '.join(rule.consequent)}: {rule.probability:.0%}")


def _write_world(options: argparse.Namespace) -> tuple[int, list[simulators.PlantedRule]]:
    start = {"start": (options.start - date(1970, 1, 1)).days * DAY} if options.start else {}
    if options.recent:
        start = {"start": (time.time_ns() // DAY - options.days) * DAY}
    world = _WORLDS[options.kind](seed=options.seed, entities=options.entities, days=options.days, **start)
    with opened(options.output) as out:
        if (options.output or "").lower().endswith(".csv"):
            _write_csv(world.events, out)
        else:
            out.writelines(encode_event(event) + b"\n" for event in world.events)
    return len(world.events), world.planted


def _write_csv(events: list[Interval], out: BinaryIO) -> None:
    text = io.TextIOWrapper(out, encoding="utf-8", newline="")
    writer = csv.writer(text)
    writer.writerow(Interval._fields)
    for entity, label, start, end, utility, group in events:
        writer.writerow((entity, label, format_time(start), format_time(end), utility, group))
    text.detach()


def _write_random(options: argparse.Namespace) -> tuple[int, list[simulators.PlantedRule]]:
    data = simulators.random_sequences(
        seed=options.seed,
        sequences=options.sequences,
        length=options.length,
        labels=options.labels,
        planted=options.planted,
    )
    rows = zip(*(column.tolist() for column in data[:5]), strict=True)
    with opened(options.output) as out:
        out.writelines(
            f"{sequence} {data.labels[label]} {start} {end} {utility}\n".encode()
            for sequence, label, start, end, utility in rows
        )
    return len(data.start), data.planted
