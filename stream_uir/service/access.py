"""Who may read from the service, and who may post to it."""

from hmac import compare_digest
from ipaddress import ip_address

from aiohttp import web

from stream_uir.service.contract import RequestRefused
from stream_uir.settings import Settings
from stream_uir.settings.service import split_address

NEEDS_A_TOKEN = (
    "events are not accepted on an address other than loopback without a token, nor are changes or exports: "
    "set STREAM_UIR_HTTP_TOKEN or `http_token_file`, or pass `allow_anonymous` if everyone on that network is trusted"
)
_MUTES = "/v1/mutes"


class Access:
    def __init__(self, settings: Settings) -> None:
        self._token = settings.token_for("http")
        self._on_loopback = _is_loopback(split_address(settings.listen)[0])
        self._host_names = {"localhost", *(name.lower() for name in settings.allowed_hosts)}
        self.accepts_events = bool(self._token) or self._on_loopback or settings.allow_anonymous

    def check(self, request: web.Request) -> None:
        if self._token:
            scheme, _, presented = request.headers.get("Authorization", "").partition(" ")
            matches = compare_digest(presented.strip().encode(errors="replace"), self._token.encode())
            if scheme.lower() != "bearer" or not matches:
                raise RequestRefused("unauthorized", "this service needs the header Authorization: Bearer <its token>")
        elif self._on_loopback:
            self._check_host(request)
        if request.method not in ("GET", "HEAD"):
            # Browsers let any page post to any address, and they always say where the page came from.
            if "Origin" in request.headers:
                self._check_own_page(request)
            self.check_trusted()

    def check_trusted(self) -> None:
        """For all that changes something, or hands out the stored intervals."""
        if not self.accepts_events:
            raise RequestRefused("forbidden", NEEDS_A_TOKEN)

    def _check_own_page(self, request: web.Request) -> None:
        """Only our own page may write, and only mutes.

        For JSON a browser first asks whether another origin may send it, and we never say yes. It also names the page's
        relation to us, or on plain HTTP at least its origin.
        """
        if request.path != _MUTES and not request.path.startswith(f"{_MUTES}/"):
            raise RequestRefused("forbidden", "web pages may not post events")
        same_host = request.headers["Origin"].partition("://")[2].lower() == request.headers.get("Host", "-").lower()
        relation = request.headers.get("Sec-Fetch-Site", "same-origin" if same_host else "cross-site")
        if relation != "same-origin" or request.content_type != "application/json":
            raise RequestRefused("forbidden", "only the service's own page may change mutes")
        if not self._token:
            self._check_host(request)

    def _check_host(self, request: web.Request) -> None:
        """A page can have its own name resolve to loopback, which makes this service look like its own origin."""
        host = request.headers.get("Host", "localhost").lower()
        name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0].rstrip(".")
        if name in self._host_names:
            return
        try:
            ip_address(name)
        except ValueError:
            raise RequestRefused(
                "forbidden", f"unknown host name {name!r}: list it in `allowed_hosts`, or set a token"
            ) from None


def _is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
