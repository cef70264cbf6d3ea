"""Turns settings into a connection."""

import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn

from stream_uir.settings import Settings, SettingsError
from uir_connectors.clients.kafka import Connection


def connection_for(settings: Settings) -> Connection:
    if not settings.broker:
        raise SettingsError("`broker` is not set")
    mechanism = settings.broker_sasl and settings.broker_sasl.upper()
    return Connection(settings.broker, _tls(settings), mechanism, settings.broker_username, _password(settings))


def _tls(settings: Settings) -> ssl.SSLContext | None:
    if not (settings.broker_tls or settings.broker_ca_file or settings.broker_cert_file):
        return None
    with _reading(f"`broker_ca_file` {settings.broker_ca_file}"):
        context = ssl.create_default_context(cafile=settings.broker_ca_file)
    if certificate := settings.broker_cert_file:
        with _reading(f"`broker_cert_file` {certificate} with its key in {settings.broker_key_file or 'that file'}"):
            context.load_cert_chain(certificate, settings.broker_key_file, password=_refuse_encrypted_key)
    return context


def _refuse_encrypted_key() -> NoReturn:
    """OpenSSL would otherwise ask at the terminal, and a service would hang."""
    raise SettingsError("the key of `broker_cert_file` is encrypted: give one without a passphrase")


def _password(settings: Settings) -> str | None:
    if not settings.broker_password_file:
        return settings.broker_password.get_secret_value() if settings.broker_password else None
    with _reading(f"`broker_password_file` {settings.broker_password_file}"):
        password = settings.broker_password_file.read_text(encoding="utf-8-sig").rstrip("\r\n")
    if not password:
        raise SettingsError(f"`broker_password_file` {settings.broker_password_file} is empty")
    return password


@contextmanager
def _reading(what: str) -> Iterator[None]:
    try:
        yield
    except ssl.SSLError:
        raise SettingsError(f"cannot use {what}: expected the PEM format") from None
    except UnicodeError:
        raise SettingsError(f"cannot use {what}: expected UTF-8 text") from None
    except OSError as error:
        raise SettingsError(f"cannot read {what}: {error.strerror}") from None
