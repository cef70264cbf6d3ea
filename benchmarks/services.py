"""What the benchmarks of running services share: their events, and the services that they set side by side."""

import argparse
import time
from pathlib import Path
from typing import NamedTuple

from prometheus_client.parser import text_string_to_metric_families

from benchmarks.side_by_side import CHECKOUT, add_release_flag, environment_of, run_python
from stream_uir.settings.values import DAY
from stream_uir.simulators import homes
from tests.support.service import ServiceProcess
from uir_connectors.events import Interval

_EVENTS_PER_HOME_DAY = 73
KINDS = {"window": (), "timed": ("--within", "1h")}


class Side(NamedTuple):
    """A source tree, and the flags that select a kind of rule."""

    name: str
    tree: Path
    flags: tuple[str, ...] = ()

    @property
    def launch(self) -> dict[str, object]:
        return {
            "env": {"PYTHONPATH": environment_of(self.tree)["PYTHONPATH"]},
            "launcher": ("-P", "-m", "stream_uir"),
        }


def add_side_flags(parser: argparse.ArgumentParser) -> None:
    add_release_flag(parser)
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=list(KINDS), help="the kinds of rule; both")


def sides_of(options: argparse.Namespace) -> list[Side]:
    """The release, if there is one, comes first. Each side's miner is compiled beforehand."""
    sides = [Side("the release", options.release)] if options.release else []
    sides += [Side(f"{kind} rules", CHECKOUT, KINDS[kind]) for kind in options.kinds]
    for tree in {side.tree for side in sides}:
        run_python(tree, ["-c", "import uirminer; uirminer.warm_up()"])
    return sides


def recent_homes(entities: int, days: int) -> list[Interval]:
    return homes(seed=1, entities=entities, days=days, start=(time.time_ns() // DAY - days - 1) * DAY).events


def about_so_many_events(count: int, days: int = 2) -> list[Interval]:
    return recent_homes(max(1, count // (days * _EVENTS_PER_HOME_DAY)), days)


def processor_seconds(service: ServiceProcess) -> float:
    """So far. It is known on Linux only."""
    families = text_string_to_metric_families(service.get("/metrics").text)
    samples = (sample for family in families for sample in family.samples)
    return next((sample.value for sample in samples if sample.name == "process_cpu_seconds_total"), float("nan"))
