"""Tables with no header: the paper's files, and logs whose columns can be told by their values."""

from collections.abc import Iterator

from uir_connectors.batch import Refusal, quoted
from uir_connectors.files.shape import TIME_ROLES, Layout, Named, Row, is_data, is_time
from uir_connectors.files.splitters import Splitter
from uir_connectors.mapping import FieldMapping
from uir_connectors.sources.evidence import Evidence
from uir_connectors.sources.role_finder import find_roles
from uir_connectors.values.conventions import Conventions
from uir_connectors.values.dates import is_clock_alone, split_date

_PAPER_COLUMNS = ("entity", "label", "start", "end", "utility")


def headerless_layouts(rows: list[Row], splitter: Splitter, named: Named) -> Iterator[Layout]:
    """Columns go by their numbers. Raises `Refusal`."""
    data = [row.cells for row in rows if is_data(row.cells)]
    if not data:
        return
    widths = list(map(len, data))
    width, evidence = max(widths, key=widths.count), Evidence(data)
    # A damaged first row must be reported, and so not pass for a title.
    first = next((at for at, row in enumerate(rows) if sum(map(is_time, row.cells)) > (len(row.cells) != width)), 0)
    filled = max(len(cells) - (not cells[-1].strip()) for cells in data if len(cells) == width)
    dates = {at + 1: at for at in range(width - 1) if _is_date_and_clock(evidence, at)}
    guess: Named = {}
    if not named.keys() & {*TIME_ROLES}:
        guess = _by_values(evidence, filled, dates)
        if not guess and filled not in (4, 5):
            return
        named = (guess or {role: (str(at),) for at, role in enumerate(_PAPER_COLUMNS[:filled], 1)}) | named
    # The date's column stands for the moment too.
    clocks: dict[tuple[str, ...], tuple[str, ...]] = {
        (str(date + 1),): (str(clock + 1),) for clock, date in dates.items()
    }
    named = {role: clocks.get(fields, fields) if role in TIME_ROLES else fields for role, fields in named.items()}
    # A log may have remarks after the state, in some rows or in all.
    has_remarks = "state" in named and "label" in named and "time" in named
    if has_remarks:
        width = min(width, max(int(field) for fields in named.values() for field in fields))
        first = min(first, next(at for at, row in enumerate(rows) if is_data(row.cells)))
    roles = find_roles([str(at + 1) for at in range(width)], named)
    for clock, date in dates.items():
        if any(clock in roles.of(role) for role in TIME_ROLES):
            roles.dates[clock] = date
            roles.signals = tuple(at for at in roles.signals if at != date)
    sample = [row.cells for row in rows[first:]]
    yield Layout(splitter, roles, rows[first].line, False, sample, has_remarks, is_guessed=bool(guess))


def _is_date_and_clock(evidence: Evidence, at: int) -> bool:
    date, clock = evidence.column(at)[0], evidence.column(at + 1)[0]
    return evidence.kind(at) == "date" and ":" not in date and is_clock_alone(clock)


def _by_values(evidence: Evidence, width: int, dates: dict[int, int]) -> Named:
    """Nothing, unless the values leave one reading."""
    times = [at for at in range(width) if evidence.kind(at) == "date" and at not in dates.values()]
    if not times and evidence.is_epoch(0) and not any(map(evidence.is_epoch, range(1, width))):
        times = [0]
    others = [at for at in range(width) if at not in times and at not in dates.values()]
    if not others or not all(
        evidence.is_epoch(at) or _is_date_alone(evidence.column(dates.get(at, at))[0]) for at in times
    ):
        return {}
    if len(times) == 2 and len(others) == 1 and evidence.kind(others[0]) == "text":
        return _numbered(start=times[:1], end=times[1:], label=others)
    if len(times) != 1:
        return {}
    levels = [at for at in others if evidence.share(at, "switch", "whole", "number") >= 0.8]
    if levels == others:
        return _numbered(time=times)
    switches = [at for at in levels if evidence.share(at, "switch")]
    level = switches[0] if switches else levels[0] if len(levels) == 1 else None
    names = [at for at in others if level is not None and at < level]
    if level is None or not names or len(names) > 3 or any(map(evidence.is_unique, names[:-1])):
        return {}
    return _numbered(time=times, label=names, state=[level])


def _is_date_alone(cell: str) -> bool:
    """A line that was cut at the wrong places has more than its time in one cell."""
    try:
        split_date(cell, Conventions(FieldMapping()))
    except ValueError:
        return False
    except Refusal:  # Day and month may yet be settled by other rows.
        pass
    return True


def _numbered(**columns: list[int]) -> Named:
    return {role: tuple(str(at + 1) for at in found) for role, found in columns.items()}


def advice_on_numbers(cuts: list[list[Row]]) -> str:
    """Shows the first row as it is cut, since a date and its time of day may be one column or two."""
    firsts = [next((row.cells for row in rows if is_data(row.cells)), []) for rows in cuts]
    cells = next((cells for cells in firsts if len(cells) > 2), max(firsts, key=len))
    shown = ", ".join(f"{number} is {quoted(cell[:30])}" for number, cell in enumerate(cells[:12], 1))
    return (
        "no header was found, and the values do not show what the columns are; give them by number"
        + (f" ({shown})" if shown else "")
        + ", as in --label-field 1 --start-field 2 --end-field 3, or --time-field 1 --label-field 2 --state-field 3, "
        "or --time-field 1 alone where each other column is a signal"
    )
