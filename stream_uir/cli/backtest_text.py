"""A backtest's figures for the terminal. The summary comes last, where a long table leaves it on the screen."""

import textwrap

from stream_uir.cli.tables import about, rate, table
from stream_uir.cli.terminal import counted
from stream_uir.model.messages import Json

_COUNTS = ("predicted", "confirmed", "missed")
_RULE_HEADINGS = (*_COUNTS, "precision", "stated", "chance", "beyond", "base rate", "lead", "per entity-day", "rule")
_LABEL_HEADINGS = ("starts", "foreseen", "share", "predicted", "precision", "chance", "beyond", "lead", "to missed")
_TENTH_HEADINGS = ("predicted", "precision", "stated", "chance", "probability")
_MOST_LABELS = 20


def as_text(report: Json, *, with_scope: bool, wrap: bool) -> str:
    titled = [(rule, f"{rule['scope']}: {rule['text']}" if with_scope else rule["text"]) for rule in report["rules"]]
    parts = [table(_RULE_HEADINGS, [_rule_row(*each) for each in [(report, "ALL RULES"), *titled]], wrap=wrap)]
    if report["predicted"]:
        parts.append(_label_table(report["labels"], wrap))
        parts.append(table(_TENTH_HEADINGS, list(map(_tenth_row, report["tenths"])), wrap=wrap))
        parts.append("".join(f"{textwrap.fill(line, 120)}\n" for line in _summary(report) + caveats(report)))
    return "\n".join(parts)


def _summary(report: Json) -> list[str]:
    """The result in sentences, of a backtest that predicted something."""
    lead, to_missed = report["lead_time_seconds"], report["time_to_missed_seconds"]
    return [
        f"{rate(report['precision'])} of {counted(report['predicted'], 'prediction')} came true, against "
        f"{rate(report['stated_confidence'])} stated and {rate(report['chance'])} by chance: "
        f"{counted(round(report['beyond_chance']), 'hit')} beyond chance.",
        f"{rate(report['foreseen_share'])} of all starts were foreseen."
        + ("" if lead is None else f" A warning typically came {about(abs(lead))} {'late' if lead < 0 else 'ahead'}.")
        + ("" if to_missed is None else f" A miss was typically known after {about(to_missed)}."),
    ]


def caveats(report: Json) -> list[str]:
    lines = []
    if report["open_at_end"]:
        lines.append(
            f"Counted as missed: {counted(report['open_at_end'], 'prediction')} still open when the data ends."
        )
    if report["chance_basis"] == "other_times":
        lines.append("The data covers under two days, so chance is taken at other times, and knows no daily rhythm.")
    return lines


def _rule_row(figures: Json, title: str) -> list[str]:
    daily = figures["alerts_per_entity_day"]
    return [
        *(f"{figures[name]:,}" for name in _COUNTS),
        *(rate(figures[name]) for name in ("precision", "stated_confidence", "chance")),
        f"{round(figures['beyond_chance']):,}",
        rate(figures["base_rate"]),
        about(figures["lead_time_seconds"]),
        "-" if daily is None else f"{daily:.2f}",
        title,
    ]


def _label_table(labels: list[Json], wrap: bool) -> str:
    rows = [
        [
            f"{each['starts']:,}",
            f"{each['foreseen']:,}",
            rate(each["foreseen_share"]),
            f"{each['predicted']:,}",
            *(rate(each[name]) for name in ("precision", "chance")),
            f"{round(each['beyond_chance']):,}",
            *(about(each[name]) for name in ("lead_time_seconds", "time_to_missed_seconds")),
            str(each.get("name", each["label"])),
        ]
        for each in labels[:_MOST_LABELS]
    ]
    left_out = len(labels) - len(rows)
    more = f"and {counted(left_out, 'more label')}: see --report, or --output-format json\n" if left_out else ""
    return table((*_LABEL_HEADINGS, "label"), rows, wrap=wrap) + more


def _tenth_row(tenth: Json) -> list[str]:
    shares = (rate(tenth[name]) for name in ("precision", "stated_confidence", "chance"))
    return [f"{tenth['predicted']:,}", *shares, f"{rate(tenth['from'])} to {rate(tenth['to'])}"]
