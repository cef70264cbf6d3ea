"""Where the service listens, who may call it, where it keeps its state, and whom it tells."""

import re
from pathlib import Path
from typing import Annotated, Literal
from urllib.parse import urlsplit

from pydantic import Field, SecretStr, field_validator

from stream_uir.settings.values import Names, Section, SettingsError, Size


class ServiceSettings(Section):
    """Service"""

    listen: str = Field("127.0.0.1:8470", description="Address of the page, the HTTP routes and the metrics.")
    state_dir: Path | None = Field(None, description="Folder of the embedded state. Unset: the user's data folder.")
    keep_old_intervals: bool = Field(
        False, description="Start although signal settings have changed; stored intervals stay as they were made."
    )
    http_token: SecretStr | None = Field(None, description="The bearer token that HTTP callers must present.")
    http_token_file: Path | None = Field(None, description="A file that holds the bearer token for HTTP callers.")
    allow_anonymous: bool = Field(False, description="Accept events with no token on an address other than loopback.")
    allowed_hosts: Names = Field((), description="Host names, besides localhost, of a loopback service with no token.")
    dead_letter_space: Size = Field(
        256 * 1024**2, description="Disk space for embedded dead letters. Past it, the oldest go."
    )
    alertmanager_url: Names = Field((), description="Send alerts to these Alertmanagers, the members of one cluster.")
    alertmanager_token: SecretStr | None = Field(None, description="A bearer token to present to Alertmanager.")
    alertmanager_token_file: Path | None = Field(None, description="A file that holds the token for Alertmanager.")
    webhook_url: str | None = Field(None, description="Post each alert to this address as JSON.")
    webhook_token: SecretStr | None = Field(None, description="A bearer token to present to the webhook.")
    webhook_token_file: Path | None = Field(None, description="A file that holds the token for the webhook.")
    metrics_top_rules: Annotated[int, Field(ge=0, le=1000)] = Field(
        20, description="How many of the best rules are Prometheus gauges."
    )
    log_format: Literal["text", "json"] = Field("text", description="With json, each log line is one JSON object.")
    log_level: Literal["debug", "info", "warning", "error"] = Field("info", description="The least level logged.")

    @field_validator("listen")
    @classmethod
    def _is_address(cls, address: str) -> str:
        split_address(address)
        return address

    def token_for(
        self, party: Literal["http", "alertmanager", "webhook", "home_assistant", "prometheus"]
    ) -> str | None:
        name = f"{party}_token"
        secret, path = getattr(self, name), getattr(self, f"{name}_file")
        if secret is None and path is None:
            return None
        if secret is not None and path is not None:
            raise SettingsError(f"give {name} or `{name}_file`, not both")
        try:
            token: str = (path.read_text("utf-8-sig", "replace") if path else secret.get_secret_value()).strip()
        except OSError as error:
            raise SettingsError(f"cannot read `{name}_file` {path}: {error.strerror}") from None
        if not re.fullmatch(r"[!-~]+", token):
            raise SettingsError(f"{path or name} must hold a token: one word of printable ASCII")
        return token


def split_address(address: str) -> tuple[str, int]:
    match = re.fullmatch(r"(?:\[([0-9A-Fa-f:.]+)\]|([\w.-]+)):([0-9]{1,5})", address)
    if not match or int(match[3]) > 65535:
        raise ValueError("expected host:port, such as 127.0.0.1:8470, 0.0.0.0:8470 or [::1]:8470")
    return match[1] or match[2], int(match[3])


def checked_url(url: str, name: str) -> str:
    """An address can hold a password or a secret path, so the complaint does not repeat it."""
    try:
        parts = urlsplit(url)
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0 and not re.search(r"\s", url):
            return url
    except ValueError:
        pass
    raise SettingsError(f"{name} must be an address such as http://host:port or https://host/path")
