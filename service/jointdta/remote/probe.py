"""Asks a server or a worker for its health, as a container's check does."""

import contextlib
from pathlib import Path

import grpc
from grpc_health.v1 import health_pb2, health_pb2_grpc

from jointdta.errors import InvalidInput
from jointdta.remote.channel import Address

_TIMEOUT_SECONDS = 5


def ask(address: str, tls_ca: Path | None, tls_name: str | None) -> tuple[bool, str]:
    """Whether it is serving, and a line that says so or why not. Either TLS argument turns TLS on."""
    options: list[tuple[str, str | int]] = [("grpc.enable_http_proxy", 0)]
    if tls_name:
        options.append(("grpc.ssl_target_name_override", tls_name))
    target = f"dns:///{address.rpartition('://')[2].rstrip('/')}"
    with contextlib.suppress(InvalidInput):  # With no port it takes the clients' default, not gRPC's 443.
        target = f"dns:///{Address.parse(address)}"
    if tls_ca or tls_name or address.startswith("https://"):
        roots = tls_ca.read_bytes() if tls_ca else None
        channel = grpc.secure_channel(target, grpc.ssl_channel_credentials(roots), options)
    else:
        channel = grpc.insecure_channel(target, options)

    def serving(service: str) -> bool:
        request = health_pb2.HealthCheckRequest(service=service)
        response = health_pb2_grpc.HealthStub(channel).Check(request, timeout=_TIMEOUT_SECONDS)
        return bool(response.status == health_pb2.HealthCheckResponse.SERVING)

    with channel:
        try:
            if serving(""):
                return True, "SERVING"
            down = [part for part in ("store", "engine") if not serving(part)]
            return False, f"NOT_SERVING: {', '.join(down)}"
        except grpc.RpcError as error:
            code = error.code().name
            return False, f"No answer from {address} ({code}). Is it running, and does it use TLS?"
