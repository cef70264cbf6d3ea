"""The habits that a single value may not show: day or month first, and the decimal mark."""

from uir_connectors.mapping import FieldMapping


class Conventions:
    """What the settings say. A file can tell more, from its other values."""

    def __init__(self, mapping: FieldMapping) -> None:
        self.stated_order = mapping.date_order
        self.stated_mark = mapping.decimal

    def saw_repeated_time(self, first_pass: int, second_pass: int) -> None:
        """A local time lies in the hour that repeats when clocks go back. Only a file can tell which pass it is."""

    def date_order(self) -> str | None:
        return self.stated_order

    def decimal_mark(self, number: str) -> str | None:
        """For a number like 1,234 or 1.234."""
        return self.stated_mark or ("." if "." in number else None)
