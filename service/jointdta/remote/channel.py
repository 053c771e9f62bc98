"""Opening a gRPC channel, and reading the status of a call that failed."""

import ipaddress
import re
from dataclasses import dataclass
from pathlib import Path
from typing import cast

import grpc

from jointdta import v1
from jointdta.errors import InvalidInput, JointDtaError
from jointdta.remote import errors

_ADDRESS = re.compile(
    r"(?:(?P<scheme>https?)://)?(?P<host>\[[0-9A-Fa-f:.]+\]|[\w.-]+)(?::(?P<port>[0-9]{1,5}))?/?"
)
_DEFAULT_PORTS = {None: 50051, "http": 80, "https": 443}

_ERRORS: dict[grpc.StatusCode, type[JointDtaError]] = {
    grpc.StatusCode.UNAUTHENTICATED: errors.Unauthenticated,
    grpc.StatusCode.PERMISSION_DENIED: errors.Unauthenticated,
    grpc.StatusCode.NOT_FOUND: errors.NotFound,
    grpc.StatusCode.FAILED_PRECONDITION: errors.NoResult,
    grpc.StatusCode.RESOURCE_EXHAUSTED: errors.LimitExceeded,
}

# A server that is stopping may end its calls with CANCELLED.
TRANSIENT = (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.CANCELLED)


@dataclass(frozen=True)
class Address:
    host: str
    port: int
    https: bool

    @classmethod
    def parse(cls, text: str) -> "Address":
        found = _ADDRESS.fullmatch(text.strip())
        if found is None or not 0 < int(found["port"] or 1) < 65536:
            raise InvalidInput.because(
                f"The server's address must be HOST:PORT or https://HOST:PORT, not {text!r}.", "address"
            )
        port = int(found["port"] or _DEFAULT_PORTS[found["scheme"]])
        return cls(found["host"], port, found["scheme"] == "https")

    @property
    def loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host.strip("[]")).is_loopback
        except ValueError:
            return self.host.lower() == "localhost"

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"


def open_channel(address: Address, tls_ca: str | Path | None) -> grpc.Channel:
    options = [
        ("grpc.max_receive_message_length", -1),
        ("grpc.max_metadata_size", 1 << 16),
        # Notice a connection that died silently, and come back soon after a restart.
        ("grpc.keepalive_time_ms", 60_000),
        ("grpc.http2.max_pings_without_data", 0),
        ("grpc.initial_reconnect_backoff_ms", 100),
        ("grpc.max_reconnect_backoff_ms", 1000),
        ("grpc.use_local_subchannel_pool", 1),
        # A proxy would carry a loopback call, and its token, off this machine.
        ("grpc.enable_http_proxy", int(not address.loopback)),
    ]
    target = f"dns:///{address}"
    if not (address.https or tls_ca):
        return grpc.insecure_channel(target, options)
    roots = _read_certificates(Path(tls_ca)) if tls_ca else None
    return grpc.secure_channel(target, grpc.ssl_channel_credentials(roots), options)


def _read_certificates(path: Path) -> bytes:
    try:
        roots = path.expanduser().read_bytes()
    except OSError as error:
        raise InvalidInput.because(
            f"The certificate file {path} cannot be read: {error.strerror}.", "tls_ca"
        ) from None
    if b"-----BEGIN CERTIFICATE-----" not in roots:
        raise InvalidInput.because(f"The file {path} holds no certificate in PEM form.", "tls_ca")
    return roots


def translate(error: grpc.RpcError, address: Address) -> JointDtaError:
    code, details = error.code(), error.details() or error.code().name
    if code == grpc.StatusCode.INVALID_ARGUMENT:
        return _invalid_input(error, details)
    if code == grpc.StatusCode.ALREADY_EXISTS:
        return InvalidInput.because(details, "request_id")
    if code == grpc.StatusCode.DEADLINE_EXCEEDED:
        return errors.Unreachable(f"The server at {address} did not answer in time.")
    if code in TRANSIENT:
        cause = details.rpartition("last error: ")[2].removeprefix("UNKNOWN: ").removeprefix("UNAVAILABLE: ")
        return errors.Unreachable(
            f"The server at {address} is not available ({cause.rstrip('. ')}). "
            "Check that it is running, and whether it uses TLS."
        )
    if code == grpc.StatusCode.UNIMPLEMENTED:
        return errors.ServerError(f"The server at {address} is not jointdta, or is too old for this call.")
    return _ERRORS.get(code, errors.ServerError)(details)


def _invalid_input(error: grpc.RpcError, details: str) -> InvalidInput:
    trailers = dict(cast("tuple[tuple[str, bytes], ...]", error.trailing_metadata() or ()))
    found = v1.Problems.FromString(trailers.get("jointdta-problems-bin", b""))
    problems = list(found.problems) or [v1.Problem(message=details)]
    if found.omitted:
        problems.append(v1.Problem(message=f"There are {found.omitted} more problems."))
    return InvalidInput(problems)
