"""`--above auto`: gives the readings of files their thresholds, and tells the user which."""

from stream_uir.cli.terminal import say, warn
from stream_uir.inspection.automatic import give_thresholds
from stream_uir.model.labels import listed
from stream_uir.settings import Settings
from stream_uir.settings.values import format_duration
from uir_connectors.batch import Batch

_MOST_THRESHOLDS_SHOWN = 20


def with_thresholds(batches: list[Batch], settings: Settings) -> list[Batch]:
    given, left = give_thresholds(batches, settings)
    for profile in given[:_MOST_THRESHOLDS_SHOWN]:
        if found := profile.suggestion:
            durations = {"merge_gap": found.merge_gap, "min_duration": found.min_duration}
            shaping = "".join(f", {name} {format_duration(value)}" for name, value in durations.items() if value)
            say(f"note: {profile.label!r} is on above {f'{found.above:.12g} {profile.unit}'.rstrip()}{shaping}")
    if len(given) > _MOST_THRESHOLDS_SHOWN:
        say(f"note: and {len(given) - _MOST_THRESHOLDS_SHOWN:,} more; `stream-uir inspect` shows them")
    if counters := [profile.label for profile in left if profile.kind == "counter" and profile.suggestion]:
        warn(
            f"{listed(counters)} are running totals, and are ignored. To mine their growth per second, give --rate "
            "if every reading is one, or else use the file that `stream-uir inspect` saves with --write-config"
        )
    if flags := [profile.label for profile in left if profile.suggestion and profile.suggestion.is_inverse]:
        warn(
            f"readings of {listed(flags)} are nearly always 1, and are ignored. To mine the times when they are 0, "
            "give --below 0.5 in place of --above, or use the file that `stream-uir inspect` saves with --write-config"
        )
    if flat := [profile.label for profile in left if not profile.suggestion]:
        warn(
            f"readings of {listed(flat)} are ignored, as they have no idle and running levels. To mine one, give it "
            'above or below in a [labels."pattern"] table of the --config file'
        )
    return batches
