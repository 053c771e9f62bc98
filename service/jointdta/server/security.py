"""Where the server listens, and over what."""

import ipaddress
import socket
import ssl
from concurrent.futures import ThreadPoolExecutor

import grpc
from grpc_health.v1 import health_pb2, health_pb2_grpc

from jointdta.api.settings import BadSetting, Settings, read_file

_HANDSHAKE_SECONDS = 20
_END_OF_CERTIFICATE = b"-----END CERTIFICATE-----"


def is_loopback(host: str) -> bool:
    try:
        found = socket.getaddrinfo(host.strip("[]"), None, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        raise BadSetting(f"--host {host} is not an address or a known name.") from None
    return all(ipaddress.ip_address(address[4][0]).is_loopback for address in found)


def credentials(settings: Settings) -> grpc.ServerCredentials | None:
    certificate, key = settings.tls_cert, settings.tls_key
    if certificate is None and key is None:
        return None
    if certificate is None or key is None:
        raise BadSetting("Give both --tls-cert and --tls-key, or neither.")
    pair = read_file(key), read_file(certificate)
    try:  # gRPC would say only that it could not listen
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(certificate, key, password="")
    except OSError:
        message = f"{certificate} and {key} must be a certificate and its unencrypted key, in PEM form."
        raise BadSetting(message) from None
    ours = grpc.ssl_server_credentials([pair])
    if failure := _handshake_failure(ours, pair[1]):
        raise BadSetting(
            f"No gRPC client could connect with {certificate} ({failure}). It must be valid today and for a "
            "server, with a key that is RSA, or ECDSA on P-256 or P-384. gRPC cannot use Ed25519 or P-521."
        )
    return ours


def _handshake_failure(ours: grpc.ServerCredentials, chain: bytes) -> str:
    """Call a server that has nothing to offer, through gRPC's own TLS, which takes less than OpenSSL does."""
    leaf = b"".join(chain.partition(_END_OF_CERTIFICATE)[:2]) + b"\n"
    server = grpc.server(ThreadPoolExecutor(1))
    try:
        address = f"127.0.0.1:{server.add_secure_port('127.0.0.1:0', ours)}"
    except RuntimeError:
        return "gRPC cannot load it"
    server.start()
    options = [("grpc.enable_http_proxy", 0)]
    try:
        with grpc.secure_channel(address, grpc.ssl_channel_credentials(leaf), options) as channel:
            health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest(), _HANDSHAKE_SECONDS)
    except grpc.RpcError as error:
        details = error.details() or ""
        # The name is checked once the handshake is done, and need not be that of loopback.
        if error.code() != grpc.StatusCode.UNIMPLEMENTED and "hostname verification" not in details.lower():
            return details.rpartition(f"{address}: ")[2].strip()
    finally:
        server.stop(0).wait()
    return ""
