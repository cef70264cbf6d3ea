"""Signs of life during long work: a bar on a terminal, and a word before the miner is first compiled."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from stream_uir.cli.terminal import say

# Work that is over sooner shows no bar, and does not pay for importing one.
_PATIENCE_SECONDS = 0.5


def announce_compiling(kind: str = "window") -> None:
    from stream_uir.stages.mining.compiling import prepare_miner

    prepare_miner(kind, say)


@contextmanager
def progress_bar(title: str, *, wanted: bool = True) -> Iterator[Callable[[float], None]]:
    began = time.monotonic()
    show: Callable[[float], None] | None = None
    with ExitStack() as stack:

        def report(fraction: float) -> None:
            nonlocal show
            if show is None and wanted and time.monotonic() - began > _PATIENCE_SECONDS and sys.stderr.isatty():
                from rich.console import Console
                from rich.progress import Progress

                bar = stack.enter_context(Progress(console=Console(stderr=True), transient=True, redirect_stdout=False))
                task = bar.add_task(title, total=1)
                show = lambda done: bar.update(task, completed=done)  # noqa: E731
            if show is not None:
                show(fraction)

        yield report
