"""What to change when a backtest predicted nothing. A change is advised only after a replay with it has predicted."""

import logging
import time
from collections.abc import Iterator
from typing import Any

from stream_uir.cli.progress import announce_compiling
from stream_uir.runners.replay import Replay
from stream_uir.settings import Settings
from stream_uir.settings.loading import flag_of
from stream_uir.settings.values import HOUR, format_duration, round_up
from uir_connectors.events import Event, known_at

# Processor time, for all the trials together.
_SECONDS_TO_LOOK = 20
_FEWEST_EVENTS = 10
_MINING_RUNS = 10
_LOW_CONFIDENCES = (0.2, 0.01)
_FILTERS = (
    *("alert_rules", "alert_labels", "alert_min_probability", "alert_min_support"),
    *("antecedent", "consequent", "min_utility", "min_support", "min_lift", "min_confidence"),
)

# What to tell the user, and the settings that it changes.
_Remedy = tuple[str, dict[str, Any]]


class _OutOfTime(Exception):
    pass


def advice_on_silence(events: list[Event], settings: Settings, *, ordered: bool) -> str:
    stop_at = time.process_time() + _SECONDS_TO_LOOK
    # The trials would repeat the warnings of the real replay.
    logging.disable(logging.WARNING)
    try:
        for words, changes in _remedies(events, settings) if len(events) >= _FEWEST_EVENTS else ():
            if _predicts(events, settings.model_copy(update=changes), ordered, stop_at):
                return f"Nothing was predicted. There are predictions {words}."
    except _OutOfTime:
        pass
    finally:
        logging.disable(logging.NOTSET)
    needs = "" if settings.within or settings.session_gap else f" and --window {format_duration(settings.window or 0)}"
    return (
        "Nothing was predicted. A rule must be learnt from the earlier part of the data, and apply again later. "
        f"`stream-uir mine` with the same mining flags{needs} shows whether the whole of it holds any."
    )


def _remedies(events: list[Event], settings: Settings) -> Iterator[_Remedy]:
    """First each change alone, the least drastic first, and then more and more of them together."""
    given: list[_Remedy] = []
    for name in _FILTERS:
        if getattr(settings, name) != (default := Settings.model_fields[name].default):
            given.append((f"without {flag_of(name)}", {name: default}))
    times = list(map(known_at, events))
    every = round_up((max(times) - min(times)) // (2 * _MINING_RUNS))
    if every < (settings.every or settings.window or HOUR):
        given.append((f"with --every {format_duration(every)}", {"every": every}))
    if not settings.within:
        timed = {"within": HOUR, "window": None, "hop": None, "session_gap": None}
        given.append(("with --within 1h in place of windows", timed))
    yield from given
    for count in range(2, len(given) + 1):
        yield _together(given[:count])
    given = [remedy for remedy in given if "min_confidence" not in remedy[1]]
    for confidence in (low for low in _LOW_CONFIDENCES if low < settings.min_confidence):
        yield _together([*given, (f"with --min-confidence {confidence}", {"min_confidence": confidence})])


def _together(remedies: list[_Remedy]) -> _Remedy:
    changes = {name: value for _, own in remedies for name, value in own.items()}
    return " and ".join(words for words, _ in remedies), changes


def _predicts(events: list[Event], settings: Settings, ordered: bool, stop_at: float) -> bool:
    def check_time(_: float) -> None:
        if time.process_time() > stop_at:
            raise _OutOfTime

    check_time(0)
    announce_compiling(settings.rule_kind)
    replay = Replay(settings.model_copy(update={"alert_statuses": ("predicted",)}))
    return any(message.topic == "alerts" for message in replay.run(events, ordered=ordered, progress=check_time))
