"""Where the server listens, and over what."""

import ipaddress
import socket
import ssl

import grpc

from jointdta.api.settings import BadSetting, Settings, read_file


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
    return grpc.ssl_server_credentials([pair])
