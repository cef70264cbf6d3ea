"""Settles a date or number that can be read in two ways by the others in its file."""

from collections.abc import Callable, Iterable
from functools import cached_property

from uir_connectors.files.text import TextFile
from uir_connectors.mapping import FieldMapping
from uir_connectors.values.conventions import Conventions
from uir_connectors.values.dates import evident_order
from uir_connectors.values.numbers import evident_mark

Values = Callable[[], Iterable[str]]


class FileConventions(Conventions):
    """`dates` and `numbers` go through the file afresh, and are called only once a value needs them."""

    def __init__(
        self,
        file: TextFile,
        mapping: FieldMapping,
        dates: Values = tuple,
        numbers: Values = tuple,
        delimiter: str | None = None,
    ) -> None:
        super().__init__(mapping)
        self._file = file
        self._dates = dates
        self._numbers = numbers
        self._delimiter = delimiter

    def saw_repeated_time(self, first_pass: int, second_pass: int) -> None:
        self._file.repeated_times[first_pass] = second_pass

    def date_order(self) -> str | None:
        return self.stated_order or self._order_shown

    def decimal_mark(self, number: str) -> str | None:
        if self.stated_mark:
            return self.stated_mark
        # Spreadsheets put semicolons between cells just where the comma is taken by decimals.
        if self._delimiter == ";":
            return self._mark_shown or ("," if "," in number else None)
        return self._mark_shown or super().decimal_mark(number)

    @cached_property
    def _order_shown(self) -> str | None:
        return next(filter(None, map(evident_order, self._dates())), None)

    @cached_property
    def _mark_shown(self) -> str | None:
        return next(filter(None, (evident_mark(number.strip()) for number in self._numbers())), None)
