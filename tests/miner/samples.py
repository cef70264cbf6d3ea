"""The paper's running example, as rows."""

from tests.support.data import RUNNING_EXAMPLE

ROWS = [(*row[:2], *map(int, row[2:])) for row in map(str.split, RUNNING_EXAMPLE.read_text().splitlines())]
COLUMNS = ["sequence", "label", "start", "end", "utility"]
