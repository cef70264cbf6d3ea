"""Play simulated homes and servers through the pipeline, and show what was learned, predicted and missed.

examples:
  stream-uir demo
  stream-uir demo --serve
"""

import argparse
import shutil
import sys
from collections.abc import Callable

from stream_uir import simulators
from stream_uir.backtest.scorecard import Scorecard
from stream_uir.cli.progress import announce_compiling, progress_bar
from stream_uir.cli.tables import about, percent
from stream_uir.model.messages import Json
from stream_uir.runners.replay import Replay
from stream_uir.settings import Settings, SettingsError
from stream_uir.settings.values import DAY
from uir_connectors.values.times import format_time

SECTIONS = ()
_ENTITIES, _DAYS = 20, 14
_RULES_SHOWN = 4
_STYLES = {"learned": "cyan", "predicted": "yellow", "confirmed": "green", "missed": "red", "score": "bold"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--serve", action="store_true", help="Stay up with the page, at --listen [127.0.0.1:8470].")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="The same seed gives the same story. [0]")


def execute(options: argparse.Namespace, settings: Settings) -> None:
    if options.seed < 0:
        raise SettingsError(f"--seed: it should be 0 or more, not {options.seed}")
    announce_compiling(settings.rule_kind)
    settings = settings.model_copy(update={"every": settings.every or DAY})
    if options.serve:
        from stream_uir.cli.live_demo import serve

        serve(settings, options.seed)
        return
    for name, world in (("homes", simulators.homes), ("servers", simulators.servers)):
        simulation = world(seed=options.seed, entities=_ENTITIES, days=_DAYS)
        with progress_bar(f"Playing {name}") as progress:
            story = _story(simulation, settings, progress)
        _show(f"{_ENTITIES} simulated {name}, {_DAYS} days, {len(simulation.events):,} intervals", story)
    print("Next: `stream-uir demo --serve` for the live page, or `stream-uir mine YOUR.csv --window 1h`.")


def _story(
    simulation: simulators.Simulation, settings: Settings, progress: Callable[[float], None]
) -> list[tuple[str, str]]:
    replay, scorecard = Replay(settings), Scorecard()
    alerts: list[Json] = []
    for message in replay.run(list(simulation.events), progress=progress):
        scorecard.take(message)
        if message.topic == "alerts" and message.value:
            alerts.append(message.value)
    rules = [message.value["rule"] for message in replay.pipeline.scopes.published() if message.value]
    rules.sort(key=lambda rule: -rule["utility"])
    story = [("learned", f"{rule['text']}: {percent(rule['confidence'])}") for rule in rules[:_RULES_SHOWN]]
    story += [(alert["status"], f"{alert['time'][11:16]} {alert['text']}") for alert in _highlights(alerts, simulation)]
    score = scorecard.report(_ENTITIES * _DAYS)
    story.append(
        (
            "score",
            f"{percent(score['precision'])} of {score['predicted']:,} predictions came true, "
            f"{about(score['lead_time_seconds'])} ahead (stated {percent(score['stated_confidence'])}, "
            f"chance {percent(score['base_rate'])})",
        )
    )
    return story


def _highlights(alerts: list[Json], simulation: simulators.Simulation) -> list[Json]:
    """The last prediction of the first planted routine that came true, and the break that was planted in it."""
    routine = simulation.planted[0]
    own = [alert for alert in alerts if tuple(alert["rule"]["consequent"]) == routine.consequent]
    came_true = [alert["id"] for alert in own if alert["status"] == "confirmed"][-1:]
    breaks = {(each.entity, format_time(each.time)) for each in simulation.breaks}
    missed = [
        alert for alert in own if alert["status"] == "missed" and (alert["entity"], alert["predicted_at"]) in breaks
    ]
    return [alert for alert in own if alert["id"] in came_true] + missed[:1]


def _show(title: str, story: list[tuple[str, str]]) -> None:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    console = Console(width=shutil.get_terminal_size().columns if sys.stdout.isatty() else 160)
    grid = Table.grid(padding=(0, 0, 0, 2), pad_edge=True)
    for kind, text in story:
        grid.add_row(Text(kind, _STYLES[kind]), Text(text))
    console.print(Text(title, "bold"))
    with console.capture() as captured:
        console.print(grid)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()), end="\n\n")
