"""Start the service: on Kafka with --broker, else embedded, taking events over HTTP.

examples:
  stream-uir run
  stream-uir run --home-assistant-url http://homeassistant.local:8123
  stream-uir run --prometheus-url http://127.0.0.1:9090
  stream-uir run --window 15m --state-dir ./state --webhook-url http://127.0.0.1:8123/api/webhook/uir
  stream-uir run --broker 127.0.0.1:9092 --topics home-assistant --entity home

Tokens and passwords have no flags. Give them in the environment, as STREAM_UIR_HTTP_TOKEN, or in a file."""

import argparse
import sys
from collections.abc import Callable
from functools import partial

from stream_uir.errors import ServiceError
from stream_uir.settings import Settings, SettingsError, model
from stream_uir.settings.reloading import catch_hangups

SECTIONS = model.SECTIONS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Everything that `run` takes is a setting."""


def execute(options: argparse.Namespace, settings: Settings) -> None:
    import logging

    from stream_uir.service.logs import configure_logging

    catch_hangups()
    configure_logging(settings)
    try:
        _serve(settings, options.read_settings)
    except Exception as error:
        if settings.log_format != "json":
            raise
        # The last words are the ones that a log collector most needs to be able to read.
        expected = isinstance(error, ServiceError | SettingsError | OSError)
        logging.getLogger(__name__).critical("%s", error, exc_info=not expected)
        raise SystemExit(2 if isinstance(error, SettingsError) else 1) from None


def _serve(settings: Settings, read_settings: Callable[[], Settings]) -> None:
    # Home Assistant's history is at hand, and its thresholds are found from that in any case.
    if settings.above == "auto" and not settings.home_assistant_url:
        raise SettingsError(
            "--above auto needs a whole history. Save the thresholds of one with `stream-uir inspect FILE "
            "--write-config stream-uir.toml`, and give that file to --config"
        )
    if settings.home_assistant_url and "timezone" not in settings.model_fields_set:
        from stream_uir.service.sources.setup import in_home_zone

        settings = in_home_zone(settings)
        read_settings = partial(_read_with_usual_zone, read_settings, settings.timezone)
    if settings.broker:
        from stream_uir.runners.kafka import run_worker

        run_worker(settings, read_settings)
    else:
        from stream_uir.runners.embedded import run_embedded

        # The event loop shares the interpreter with two busy threads, and waits this long for it at each system call.
        sys.setswitchinterval(0.001)
        run_embedded(settings, read_settings=read_settings)


def _read_with_usual_zone(read_settings: Callable[[], Settings], zone: str) -> Settings:
    """Otherwise a reload would report that the zone has changed back."""
    settings = read_settings()
    return settings if "timezone" in settings.model_fields_set else settings.model_copy(update={"timezone": zone})
