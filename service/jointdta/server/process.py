"""A `serve` or `worker` process, from its start to the end of its drain."""

import asyncio
import contextlib
import gc
import logging
import os
import secrets
import sys
import threading
import time
from collections.abc import Callable

import grpc
import prometheus_client
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

import jointdta
from jointdta import engines, system, v1
from jointdta.api.backend import Backend
from jointdta.api.calls import SERVICE, Gate
from jointdta.api.methods import Methods
from jointdta.api.settings import BadSetting, Limits, Settings
from jointdta.api.tokens import Tokens
from jointdta.server import security, wire
from jointdta.server.calling import Calling
from jointdta.server.rpc import Handler

log = logging.getLogger(__name__)

_HEALTH = health_pb2.HealthCheckResponse
_HEALTH_SECONDS = 0.25
_CLOSING_SECONDS = 2.0


async def run(
    settings: Settings, limits: Limits, with_api: bool, announce: Callable[[str, str], None]
) -> None:
    """Returns once a signal has drained the process. Threads that DBOS started may outlive it.

    When it is ready, `announce` is given the gRPC address and the page's URL. Either may be empty.
    """
    own_token = secrets.token_hex(24) if settings.private_to else ""
    is_wanted = system.life_of(settings.private_to) if settings.private_to else lambda: True
    tokens = _read_tokens(settings, own_token) if with_api else Tokens()
    if not with_api and not (settings.database_url and settings.concurrency != 0):
        raise BadSetting(
            "A worker needs --database-url, and a --concurrency above 0. On SQLite, serve runs the fits."
        )
    engines.resolve(v1.ENGINE_UNSPECIFIED)  # a bad JOINTDTA_ENGINE is the operator's to hear of
    server = grpc.aio.server(options=_options(limits))
    credentials = security.credentials(settings)
    address = "" if settings.port is None else _bind(server, settings, credentials)
    http = None
    if settings.http_port is not None:
        from jointdta.server.http.listener import Listener

        http = Listener(settings, settings.http_port)
    metrics_address = _serve_metrics(settings)
    backend = await Backend.open(settings, limits)
    if settings.token_file is not None:
        await asyncio.to_thread(tokens.adopt, backend.fits.database)
        threading.Thread(
            target=tokens.follow, args=[backend.fits.database], name="tokens", daemon=True
        ).start()

    status = health.aio.HealthServicer()
    health_pb2_grpc.add_HealthServicer_to_server(status, server)
    methods = Methods(backend.fits, limits, settings.helpers) if with_api else None
    gate = Gate(tokens, limits)
    if methods is not None:
        calling = Calling(methods, gate)
        server.add_generic_rpc_handlers([Handler(calling)])
        reflection.enable_server_reflection(
            [SERVICE.full_name, health.SERVICE_NAME, reflection.SERVICE_NAME], server
        )

    stopping, hurried = asyncio.Event(), asyncio.Event()
    system.on_stop_signal(
        asyncio.get_running_loop(), lambda: (hurried if stopping.is_set() else stopping).set()
    )
    # Health checks must not wait for the collector to go through all that is loaded, nor for a busy
    # thread to use up the 5 ms that Python gives it by default.
    gc.freeze()
    sys.setswitchinterval(0.001)
    await asyncio.to_thread(backend.start)
    reported: dict[str, bool] = {}
    await _report_health(status, backend, reported)
    await server.start()
    if http and methods:
        http.start(calling, lambda: backend.needs() | {"accepting": methods.accepting})
    url = http.url if http else ""
    about = {"version": jointdta.__version__, "address": address, "http": url, "metrics": metrics_address}
    log.info("started", extra={**about, "slots": backend.slots})
    if is_wanted():  # or nobody would be reading
        announce(address, url)
        if own_token:
            print(f"token {own_token}", flush=True)

    while not stopping.is_set():
        if not is_wanted():
            hurried.set()
            break
        await _report_health(status, backend, reported)
        await _wait(stopping, _HEALTH_SECONDS)

    log.info("draining", extra={"seconds": settings.drain_seconds})
    await status.enter_graceful_shutdown()
    backend.worker.drain()
    if methods is not None:
        methods.accepting = False
    deadline = time.monotonic() + settings.drain_seconds

    async def wait_until(condition: Callable[[], bool]) -> None:
        while not (condition() or hurried.is_set()) and time.monotonic() < deadline:
            await _wait(hurried, 0.02)

    await wait_until(lambda: backend.worker.stopped)
    await asyncio.to_thread(backend.stop)
    if methods is not None:
        methods.watching.close()
        await wait_until(lambda: gate.idle)
    grace = 0 if hurried.is_set() else _CLOSING_SECONDS
    await asyncio.gather(*(each.stop(grace) for each in (server, http) if each))
    log.info("stopped")


def _read_tokens(settings: Settings, own_token: str) -> Tokens:
    if own_token:
        if settings.token_file or settings.database_url or not security.is_loopback(settings.host):
            raise BadSetting("--private-to needs a loopback --host, and no --token-file or --database-url.")
        return Tokens.private(own_token)
    tokens = Tokens(settings.token_file, os.environ.get("JOINTDTA_TOKENS", ""))
    if not security.is_loopback(settings.host):
        if not tokens.required and not settings.allow_unauthenticated:
            raise BadSetting(
                f"On {settings.host}, anyone who can reach this machine could run fits and read them. "
                "Give tokens with --token-file or JOINTDTA_TOKENS, or pass --allow-unauthenticated."
            )
        if settings.tls_cert is None:
            log.warning("listening beyond loopback without TLS, so tokens and data travel in clear text")
    return tokens


def _options(limits: Limits) -> list[tuple[str, int]]:
    return [
        ("grpc.so_reuseport", 0),
        ("grpc.max_receive_message_length", wire.receive_limit(limits.max_message_bytes)),
        ("grpc.http2.min_ping_interval_without_data_ms", 10_000),
        ("grpc.keepalive_permit_without_calls", 1),
        # Free the calls of a client that has vanished.
        ("grpc.keepalive_time_ms", 120_000),
        ("grpc.keepalive_timeout_ms", 60_000),
        # So that one connection that never reads cannot use up all of its owner's calls.
        ("grpc.max_concurrent_streams", max(1, limits.max_open_calls // 2)),
    ]


def _bind(server: grpc.aio.Server, settings: Settings, credentials: grpc.ServerCredentials | None) -> str:
    host = f"[{settings.host.strip('[]')}]" if ":" in settings.host else settings.host
    address = f"{host}:{settings.port}"
    try:
        bound = (
            server.add_secure_port(address, credentials) if credentials else server.add_insecure_port(address)
        )
    except RuntimeError:
        raise OSError(
            f"Cannot listen on {address}. Is the port in use? Choose another with --port."
        ) from None
    return f"{host}:{bound}"


def _serve_metrics(settings: Settings) -> str:
    if settings.metrics_port is None:
        return ""
    try:
        listener, _ = prometheus_client.start_http_server(settings.metrics_port, settings.metrics_host)
    except OSError as error:
        place = f"{settings.metrics_host}:{settings.metrics_port}"
        raise OSError(f"Cannot serve metrics on {place}: {error.strerror}.") from None
    return f"{settings.metrics_host}:{listener.server_port}"


async def _report_health(
    status: health.aio.HealthServicer, backend: Backend, reported: dict[str, bool]
) -> None:
    needs = backend.needs()
    both = all(needs.values())
    for name, is_well in {"": both, SERVICE.full_name: both, **needs}.items():
        if reported.get(name) != is_well:
            reported[name] = is_well
            await status.set(name, _HEALTH.SERVING if is_well else _HEALTH.NOT_SERVING)


async def _wait(event: asyncio.Event, seconds: float) -> None:
    with contextlib.suppress(TimeoutError):
        await asyncio.wait_for(event.wait(), seconds)
