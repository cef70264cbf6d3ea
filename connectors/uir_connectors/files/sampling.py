"""Takes rows from all parts of a table, at little cost beside reading it."""

import re

from uir_connectors.files.shape import TIME_ROLES, Layout, is_time
from uir_connectors.files.text import TextFile

# Rows are taken in runs, since those that share a time often stand together.
_RUNS_IN_A_CHUNK = 40
_RUN = re.compile(r"(?:.*\n){1,12}")
_MOST_RUNS = 80


def spread_sample(file: TextFile, layout: Layout) -> list[list[str]]:
    """Rows that have the table's shape, in the file's order."""
    runs: list[str] = []
    seen, stride = 0, 1
    for line, chunk in file.chunks():
        if line < layout.first_line:
            chunk = chunk.split("\n", layout.first_line - line)[-1]
        start = 0
        while run := _RUN.match(chunk, start):
            if seen % stride == 0:
                runs.append(run[0])
            if len(runs) > _MOST_RUNS:
                runs, stride = runs[::2], 2 * stride
            seen += 1
            start = max(run.end(), chunk.find("\n", start + len(chunk) // _RUNS_IN_A_CHUNK) + 1)
    width, roles = len(layout.roles.names), layout.roles
    time = next(roles.one(role) for role in TIME_ROLES if roles.of(role))
    rows = [cells for run in runs for _, _, cells in layout.splitter.records(run.split("\n")[:-1])]
    rows = [
        cells for cells in rows if len(cells) > time and is_time(cells[time]) and not any(map(str.strip, cells[width:]))
    ]
    return rows or layout.sample
