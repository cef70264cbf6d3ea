"""What the maintenance commands share: finding a running service, and calling its routes."""

import argparse
import http.client
import urllib.error
import urllib.request
from base64 import b64encode
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import quote, unquote, urlencode, urlsplit

import orjson

from stream_uir.errors import ServiceError
from stream_uir.model.messages import Json
from stream_uir.settings import Settings, SettingsError
from stream_uir.settings.service import checked_url, split_address

# An export or a retry may take long before its first byte.
_SECONDS_TO_ANSWER = 3600


def add_url_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--url", help="Address of the service, or of any Kafka worker. Unset: the one on this machine.")


def url_of(given: str | None, settings: Settings) -> str:
    if given:
        return checked_url(given if "://" in given else f"http://{given}", "--url")
    host, port = split_address(settings.listen)
    return f"http://localhost:{port}" if host in ("0.0.0.0", "::") else f"http://{settings.listen}"


def path_part(name: str) -> str:
    return quote(name, safe="", errors="surrogateescape")


class Caller:
    """Takes no proxy from the environment and follows no redirect, so the token goes only where it was meant to."""

    def __init__(self, options: argparse.Namespace, settings: Settings) -> None:
        # Every command takes every setting, but to pass over these would be to act on some other service.
        for name in ("broker", "state_dir"):
            if f"setting:{name}" in vars(options) and not options.url and "listen" not in settings.model_fields_set:
                raise SettingsError(f"this command calls a running service, and `{name}` names none: give its --url")
        parts = urlsplit(url_of(options.url, settings))
        self._base = f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path.rstrip('/')}"
        self._headers = {"Content-Type": "application/json"}
        if token := settings.token_for("http"):
            self._headers["Authorization"] = f"Bearer {token}"
        elif parts.username:
            login = unquote(f"{parts.username}:{parts.password or ''}")
            self._headers["Authorization"] = f"Basic {b64encode(login.encode()).decode()}"
        self._opener = urllib.request.OpenerDirector()
        for handler in (urllib.request.HTTPHandler(), urllib.request.HTTPSHandler()):
            self._opener.add_handler(handler)

    def call(self, method: str, path: str, body: Json | list[Json] | None = None, **query: str | None) -> Json:
        with self._opened(method, path, body, query) as response:
            if (answer := _as_object(response.read())) is None:
                raise ServiceError(f"{self._base} did not answer as stream-uir does")
            return answer

    def pieces(self, path: str, **query: str | None) -> Iterator[bytes]:
        with self._opened("GET", path, None, query) as response:
            while piece := response.read(1 << 16):
                yield piece

    @contextmanager
    def _opened(self, method: str, path: str, body: object, query: dict[str, str | None]) -> Iterator[Any]:
        parameters = urlencode({name: value for name, value in query.items() if value is not None})
        url = f"{self._base}{path}?{parameters}".removesuffix("?")
        content = None if body is None else orjson.dumps(body)
        request = urllib.request.Request(url, content, self._headers, method=method)
        try:
            with self._opener.open(request, timeout=_SECONDS_TO_ANSWER) as response:
                if response.status != 200:
                    raise self._refusal(response.status, _as_object(response.read()) or {})
                yield response
        except urllib.error.URLError as error:
            raise ServiceError(f"cannot connect to {self._base} ({error.reason}); is `stream-uir run` up?") from None
        except (http.client.HTTPException, ConnectionError, TimeoutError) as error:
            raise ServiceError(f"the answer of {self._base} broke off ({type(error).__name__}): try again") from None

    def _refusal(self, status: int, answer: Json) -> Exception:
        if status == 401:
            return ServiceError(f"{self._base} needs its token: set STREAM_UIR_HTTP_TOKEN or `http_token_file`")
        if "error" not in answer:
            return ServiceError(f"{self._base} answered {status}: is it stream-uir, and of this version?")
        return SettingsError(answer["error"]) if status in (400, 404) else ServiceError(answer["error"])


def _as_object(text: bytes) -> Json | None:
    try:
        answer = orjson.loads(text)
    except orjson.JSONDecodeError:
        return None
    return answer if isinstance(answer, dict) else None
