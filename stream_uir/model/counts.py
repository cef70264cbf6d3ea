"""The account of what became of each record and event, as pairs of an outcome and a reason."""

from collections import Counter

from uir_connectors.batch import IGNORED_REASONS, REJECTION_REASONS

Counts = Counter[tuple[str, str]]

_REASONS = {
    "record": ("",),
    "in": ("interval", "state", "reading"),
    "ignored": (
        *IGNORED_REASONS,
        "excluded",
        "no_threshold",
        "too_short",
        "repeated_sample",
        "unmatched_off",
        "no_known_end",
        "ever_new_state",
        "unmatched_retraction",
    ),
    "late": ("window_amended", "sample_dropped"),
    "dead_letter": (*REJECTION_REASONS, "future", "late", "too_many_entities", "too_many_labels", "too_many_intervals"),
}
KNOWN_COUNTS = tuple((outcome, reason) for outcome, reasons in _REASONS.items() for reason in reasons)
