"""Play simulated homes and servers through the pipeline, and show what was learned, predicted and missed.

examples:
  stream-uir demo
  stream-uir demo --serve
"""

import argparse
import shutil
import sys
from collections import deque
from collections.abc import Callable, Sequence

from stream_uir import simulators
from stream_uir.alerts.prediction import PredictionChange, alert_message
from stream_uir.backtest.scorecard import Scorecard
from stream_uir.cli.progress import announce_compiling, progress_bar
from stream_uir.cli.tables import about, percent
from stream_uir.model.messages import Json
from stream_uir.runners.replay import Replay
from stream_uir.settings import Settings, SettingsError
from stream_uir.settings.values import DAY, HOUR
from stream_uir.simulators.states import as_states
from uir_connectors.events import Event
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
    common = {"every": settings.every or DAY, "hop": None, "session_gap": None}
    timed = settings.model_copy(update={**common, "within": HOUR, "window": None})
    windowed = settings.model_copy(update={**common, "within": None, "window": HOUR})
    if options.serve:
        from stream_uir.cli.live_demo import serve

        announce_compiling(timed.rule_kind)
        serve(timed, options.seed)
        return
    for name, world, own, kind in (
        ("homes", simulators.homes, timed, "timed rules (--within 1h)"),
        ("servers", simulators.servers, windowed, "window rules (--window 1h)"),
    ):
        announce_compiling(own.rule_kind)
        simulation = world(seed=options.seed, entities=_ENTITIES, days=_DAYS)
        with progress_bar(f"Playing {name}") as progress:
            story = _story(simulation, own, progress)
        _show(f"{_ENTITIES} simulated {name}, {_DAYS} days, {len(simulation.events):,} intervals: {kind}", story)
    print("Next: `stream-uir demo --serve` for the live page, or `stream-uir mine YOUR.csv --within 1h`.")


class _Diary(Scorecard):
    """Also keeps the alerts that predict the given labels."""

    def __init__(self, consequent: Sequence[str]) -> None:
        super().__init__()
        self._consequent = list(consequent)
        self.kept: list[Json] = []

    def note_alert(self, change: PredictionChange, scope: str, entity: str) -> None:
        super().note_alert(change, scope, entity)
        if list(change.prediction.published["consequent"]) == self._consequent:
            self.kept.append(alert_message(change, scope, entity).value or {})


def _story(
    simulation: simulators.Simulation, settings: Settings, progress: Callable[[float], None]
) -> list[tuple[str, str]]:
    # A timed rule is at its best when it hears of a start as it happens.
    events: list[Event] = as_states(simulation.events) if settings.within else list(simulation.events)
    diary = _Diary(simulation.planted[0].consequent)
    replay = Replay(settings, diary)
    deque(replay.run(events, progress=progress), maxlen=0)
    rules = [message.value["rule"] for message in replay.pipeline.scopes.published() if message.value]
    rules.sort(key=lambda rule: (rule.get("timing", {}).get("tier", 0), -rule["utility"]))
    story = [
        ("learned", rule["text"] if "timing" in rule else f"{rule['text']}: {percent(rule['confidence'])}")
        for rule in rules[:_RULES_SHOWN]
    ]
    for alert in _highlights(diary.kept, simulation):
        story.append((alert["status"], f"{alert['time'][11:16]} {alert['text']}"))
    score = diary.scores(events).report()
    story.append(
        (
            "score",
            f"{percent(score['precision'])} of {score['predicted']:,} predictions came true, "
            f"{about(score['lead_time_seconds'])} ahead (stated {percent(score['stated_confidence'])}, "
            f"chance {percent(score['chance'])})",
        )
    )
    return story


def _highlights(alerts: list[Json], simulation: simulators.Simulation) -> list[Json]:
    """The last prediction that came true, and a miss: the one at the planted break, or else the last."""
    came_true = [alert["id"] for alert in alerts if alert["status"] == "confirmed"][-1:]
    breaks = {(each.entity, format_time(each.time)) for each in simulation.breaks}
    missed = [alert for alert in alerts if alert["status"] == "missed"]
    planted = [alert for alert in missed if (alert["entity"], alert["predicted_at"]) in breaks]
    return [alert for alert in alerts if alert["id"] in came_true] + (planted[:1] or missed[-1:])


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
