"""Log lines on standard error, as text or as JSON."""

import json
import logging
from datetime import UTC, datetime

from stream_uir.settings import Settings
from uir_connectors.values.plain_text import for_terminal


def configure_logging(settings: Settings) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonLines() if settings.log_format == "json" else _TextLines())
    level = logging.getLevelNamesMapping()[settings.log_level.upper()]
    # Libraries are held to warnings: below that they are noisy, and some print their configuration, secrets and all.
    logging.basicConfig(handlers=[handler], level=max(level, logging.WARNING), force=True)
    logging.captureWarnings(True)
    for package in ("stream_uir", "uir_connectors", "uirminer"):
        logging.getLogger(package).setLevel(level)


class _TextLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        lines = [f"{_time_of(record)} {record.levelname.lower():<7} {record.getMessage()}"]
        if record.exc_info:
            lines += self.formatException(record.exc_info).split("\n")
        return "\n".join(map(for_terminal, lines))


class _JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": _time_of(record),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
        }
        if record.exc_info:
            line["exception"] = self.formatException(record.exc_info)
        return json.dumps(line)


def _time_of(record: logging.LogRecord) -> str:
    return datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
