"""The service on Kafka. docs/kafka.md describes the topics and the commit protocol.

An event's way leads through tasks/reader.py, group/app.py, tasks/processor.py and tasks/operators.py.
worker.py puts them together.
"""

from collections.abc import Callable

from stream_uir.settings import Settings


def run_worker(settings: Settings, read_settings: Callable[[], Settings] | None = None) -> None:
    """Returns after SIGTERM or SIGINT."""
    # Imported here so that `send` starts without Faust and the miner.
    from stream_uir.runners.kafka.worker import run
    from stream_uir.service.compiling import compile_before_serving

    settings = settings.for_stream()
    compile_before_serving(settings)
    run(settings, read_settings)
