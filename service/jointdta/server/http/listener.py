"""The HTTP port, served by uvicorn on the process's own event loop."""

import asyncio
import contextlib
import socket
from collections.abc import Callable, Iterator

import uvicorn

from jointdta.api.settings import Settings
from jointdta.server.calling import Calling
from jointdta.server.http.app import App
from jointdta.server.http.origins import Origins


class _Server(uvicorn.Server):
    @contextlib.contextmanager
    def capture_signals(self) -> Iterator[None]:
        yield  # the process drains both ports itself


class Listener:
    """It takes its port when it is made, so that one in use is known before the store is opened."""

    def __init__(self, settings: Settings, port: int) -> None:
        self._settings = settings
        host = settings.host.strip("[]")
        is_v6 = ":" in host
        family = socket.AF_INET6 if is_v6 else socket.AF_INET
        name = f"[{host}]" if is_v6 else host
        try:
            self._socket = socket.create_server((host, port), family=family, dualstack_ipv6=host == "::")
        except (OSError, ValueError):
            raise OSError(f"Cannot listen on {name}:{port}. Is the port in use? Choose another.") from None
        self.url = f"{'https' if settings.tls_cert else 'http'}://{name}:{self._socket.getsockname()[1]}/"

    def start(self, calling: Calling, readiness: Callable[[], dict[str, bool]]) -> None:
        origins = Origins(self._settings.allow_origins, calling.gate.tokens.required)
        config = uvicorn.Config(
            App(calling, origins, readiness),
            interface="asgi3",
            lifespan="off",
            ws="none",
            log_config=None,
            access_log=False,  # the gate logs each call, and a path may hold a user's text
            proxy_headers=False,
            server_header=False,
            ssl_certfile=self._settings.tls_cert,
            ssl_keyfile=self._settings.tls_key,
        )
        config.load()
        self._server = _Server(config)
        self._serving = asyncio.create_task(self._server.serve([self._socket]))

    async def stop(self, grace: float) -> None:
        """A connection that is still open after `grace` seconds ends with the process."""
        self._server.should_exit = True
        await asyncio.wait([self._serving], timeout=grace)
