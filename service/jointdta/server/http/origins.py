"""Keeps other web pages from using the server through their visitor's browser."""

import ipaddress
from collections.abc import Collection
from urllib.parse import urlsplit

from jointdta.api.refusals import Refusal
from jointdta.server.http.exchange import Exchange

_EXPOSED = "content-disposition, grpc-status, grpc-message, grpc-status-details-bin"
_PREFLIGHT = {
    "access-control-allow-methods": "GET, POST",
    "access-control-allow-headers": (
        "authorization, content-type, traceparent, connect-protocol-version, connect-timeout-ms, "
        "grpc-timeout, x-grpc-web, x-user-agent"
    ),
    "access-control-max-age": "600",
}


class Origins:
    def __init__(self, allowed: Collection[str], has_tokens: bool) -> None:
        self._allowed = allowed
        self._names = {"localhost", *map(_host_name, allowed)}
        self._has_tokens = has_tokens

    def check(self, exchange: Exchange) -> None:
        """Refuse the request, or give its response the headers that an allowed origin needs."""
        host, origin = exchange.headers.get("host", "").lower(), exchange.headers.get("origin")
        # A page can point its own name at this machine, and so be of the same origin. It has no token.
        if not self._has_tokens and not self._is_ours(_host_name(f"//{host}")):
            raise _refusal(
                "This server has no tokens, so it answers only to localhost and to its IP address."
            )
        if origin and origin in self._allowed:
            exchange.response_headers |= {
                "access-control-allow-origin": origin,
                "access-control-expose-headers": _EXPOSED,
                **(_PREFLIGHT if exchange.method == "OPTIONS" else {}),
            }
        elif origin not in (None, f"http://{host}", f"https://{host}") or _is_embedded_elsewhere(exchange):
            raise _refusal("The request comes from a web page of another origin.")

    def _is_ours(self, name: str) -> bool:
        try:
            ipaddress.ip_address(name)
        except ValueError:
            return name in self._names
        return True


def _is_embedded_elsewhere(exchange: Exchange) -> bool:
    """Images, scripts, frames and links send no Origin. Of those, only a link to the page is let in."""
    if exchange.headers.get("sec-fetch-site") not in ("cross-site", "same-site"):
        return False
    return (exchange.path, exchange.headers.get("sec-fetch-dest")) != ("/", "document")


def _host_name(url: str) -> str:
    try:
        return urlsplit(url).hostname or ""
    except ValueError:
        return ""


def _refusal(reason: str) -> Refusal:
    return Refusal("PERMISSION_DENIED", f"{reason} Its operator can allow others with --allow-origins.")
