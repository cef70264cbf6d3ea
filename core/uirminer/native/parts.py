"""The parts that the kernels are compiled in. Each is compiled, cached and loaded by itself."""

from typing import NamedTuple


class Part(NamedTuple):
    modules: tuple[str, ...]
    """Modules with entries, named from `uirminer.kernels` on. The kernels that they call need not be listed."""
    kinds: tuple[str, ...]
    """The kinds of search that need this part."""


# The parts that one kind of search needs are compiled side by side, as far as there are cores.
PARTS = (
    Part(("sorting", "identity"), ("window", "timed")),
    Part(("walk",), ("window",)),
    Part(("evidence", "pairs", "lines"), ("window",)),
    Part(("hindsight",), ("window",)),
    Part(("timed.proposals",), ("timed",)),
    Part(("timed.triggers", "timed.selection", "timed.measures"), ("timed",)),
    Part(("timed.listing",), ("timed",)),
)


def parts_for(kind: str | None) -> list[Part]:
    kinds = sorted({known for part in PARTS for known in part.kinds})
    if kind is not None and kind not in kinds:
        raise ValueError(f"kind must be one of {', '.join(kinds)}, not {kind!r}")
    return [part for part in PARTS if kind is None or kind in part.kinds]


def part_of(module: str) -> Part:
    for part in PARTS:
        if module.removeprefix("uirminer.kernels.") in part.modules:
            return part
    raise LookupError(f"{module} has an entry, so it must be listed in {__name__}")
