"""What a failed connection to a source over HTTP means, in words that hold no secret."""

from collections.abc import Iterator
from contextlib import contextmanager

import aiohttp
from yarl import URL

from uir_connectors.clients.live import SourceError, SourceRefusal


@contextmanager
def explained(url: URL) -> Iterator[None]:
    """Errors name the host alone, since the rest of an address can hold a password."""
    try:
        yield
    except aiohttp.ClientConnectorCertificateError as error:
        cause = getattr(error.certificate_error, "verify_message", "it cannot be checked")
        raise SourceRefusal(
            f"the certificate of {url.origin()} is not trusted ({cause}): name its authority's file in SSL_CERT_FILE"
        ) from None
    except aiohttp.ClientConnectorError as error:
        raise SourceError(f"cannot connect to {url.origin()}: {error.os_error.strerror or error.os_error}") from None
    except (aiohttp.ClientError, OSError) as error:
        raise SourceError(f"no answer from {url.origin()}: {type(error).__name__}") from None
