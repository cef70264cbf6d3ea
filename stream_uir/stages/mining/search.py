"""Calls the miner with the product's settings, and puts its findings in the product's terms."""

import math
from collections.abc import Callable, Iterator
from itertools import repeat
from threading import Event

import numpy as np

import uirminer
from stream_uir.model.messages import Json
from stream_uir.model.sequences import Sequences
from stream_uir.settings import Settings, SettingsError
from stream_uir.settings.mining import MiningSettings
from stream_uir.settings.values import DAY, HOUR, MINUTE, format_duration
from uir_connectors.events import SECOND
from uir_connectors.values.times import format_time
from uirminer.results.ranking import RankedRules
from uirminer.rules.rule import plain_number as plain_number

DURATIONS = ("delay", "consequent_duration")
# Rules past this rank are listed without real occurrences.
_RULES_WITH_EXAMPLES = 200
_EXAMPLES = 3
_ROUND_WINDOWS = (
    MINUTE,
    5 * MINUTE,
    15 * MINUTE,
    30 * MINUTE,
    HOUR,
    2 * HOUR,
    4 * HOUR,
    6 * HOUR,
    12 * HOUR,
    DAY,
    2 * DAY,
)


def mine_sequences(
    sequences: Sequences,
    settings: Settings,
    progress: Callable[[float], None] | None = None,
    cancel: Event | None = None,
    hints: uirminer.Hints | None = None,
) -> uirminer.Result:
    options = {
        name: value for name in MiningSettings.model_fields if (value := getattr(settings, name)) not in (None, ())
    }
    if settings.time_budget:
        options["time_budget"] = settings.time_budget / SECOND
    if settings.within:
        # Horizons are round numbers of seconds, so the miner must know that these times are nanoseconds.
        sequences.database.dated = True
        durations = {"within": settings.within, "max_gap": settings.max_gap, "resolution": settings.resolution}
        options |= {name: np.timedelta64(value, "ns") for name, value in durations.items() if value is not None}
        options["timezone"] = settings.timezone
    try:
        return uirminer.mine(
            sequences.database,
            **options,
            window=settings.window,
            overlap=settings.overlap,
            progress=progress,
            cancel=cancel,
            hints=hints,
        )
    except ValueError as error:
        raise SettingsError(str(error)) from error


def describe(rule: uirminer.Rule) -> Json:
    described = rule.to_dict()
    for duration in DURATIONS:
        described[duration] = in_seconds(described[duration])
    if timing := described.get("timing"):
        timing["within"] = in_seconds(timing["within"])
        for term in timing["conditions"] + timing["context"]:
            if "duration" in term:
                term["duration"] = in_seconds(term["duration"])
    return described


def describe_all(result: uirminer.Result) -> Iterator[Json]:
    """What `describe` gives for each rule in turn. Window rules are described in bulk, which is much faster."""
    if not isinstance(result.rules, RankedRules):
        yield from map(describe, result.rules)
        return
    for batch in result.rules.batches():
        columns = batch.columns()
        for duration in DURATIONS:
            columns[duration] = list(map(in_seconds, columns[duration]))
        yield from map(dict, map(zip, repeat(columns), zip(*columns.values(), strict=True)))


def in_seconds(duration: int) -> float:
    """The miner counts in the data's unit, which here is nanoseconds. Messages give seconds."""
    return plain_number(duration / SECOND)


def examples_of(rule: uirminer.Rule, rank: int, result: uirminer.Result, sequences: Sequences) -> list[Json]:
    if rank >= _RULES_WITH_EXAMPLES:
        return []
    return [
        {
            "entity": sequences.entities[sequences.entity[number]],
            "intervals": [
                {"label": label, "start": format_time(start), "end": format_time(end), "utility": utility}
                for label, start, end, utility in intervals
            ],
        }
        for number, intervals in result.occurrences(rule, _EXAMPLES)
    ]


def advice_on(result: uirminer.Result, sequences: Sequences, settings: Settings, *, brief: bool = False) -> list[str]:
    """What a user should know about a run. Settings are named in backticks."""
    advice = [None if brief and result.rules else result.advice(), _window_advice(result, settings)]
    if sequences.strays:
        advice.append(
            f"An interval starts at {format_time(sequences.strays[-1])}, long after all the others: is its date "
            "wrong? It is mined, and evicts nothing."
        )
    return [text for text in advice if text]


def _window_advice(result: uirminer.Result, settings: Settings) -> str | None:
    """A follow-up that falls into the next window counts against its rule."""
    if not settings.window or (settings.max_gap is not None and settings.max_gap <= settings.window / 4):
        return None
    delays = [rule.delay for rule in result.rules[:20] if rule.informative and rule.delay > settings.window / 4]
    if not delays:
        return None
    # The longer delays are the ones that were cut off, so the true one is at least this.
    wanted = 6 * max(delays)
    window = next((size for size in _ROUND_WINDOWS if size >= wanted), math.ceil(wanted / DAY) * DAY)
    return (
        f"{len(delays)} of the best rules take over a quarter of the window to play out, so window edges cut them "
        f"and their confidence is understated. Try `window={format_duration(window)}`, or `session_gap` in "
        "its place."
    )
