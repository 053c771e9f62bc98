"""Who may call, and over what."""

import hashlib
import ipaddress
import os
import re
import socket
import ssl
from collections.abc import Iterable
from pathlib import Path

import grpc

from jointdta.server.settings import BadSetting, Settings


class Tokens:
    """An owner is the SHA-256 of a token, so no token is kept. With no tokens, all callers are one owner."""

    def __init__(self, tokens: Iterable[str]) -> None:
        self._owners = frozenset(map(_owner, tokens))

    def __bool__(self) -> bool:
        return bool(self._owners)

    @classmethod
    def read(cls, file: Path | None) -> "Tokens":
        tokens = os.environ.get("JOINTDTA_TOKENS", "").replace(",", " ").split()
        if file is not None:
            lines = [line.strip() for line in _read(file).decode("utf-8-sig", "replace").splitlines()]
            listed = [line for line in lines if line and not line.startswith("#")]
            if not listed:
                raise BadSetting(f"The token file {file} holds no token.")
            tokens += listed
        if not all(re.fullmatch("[!-~]+", token) for token in tokens):
            raise BadSetting("A token is made of ASCII letters, digits and punctuation, with no spaces.")
        return cls(tokens)

    def owner(self, metadata: Iterable[tuple[str, str | bytes]]) -> str | None:
        """None for a caller who is not let in."""
        if not self._owners:
            return ""
        scheme, _, token = str(dict(metadata).get("authorization", "")).partition(" ")
        owner = _owner(token.strip())
        return owner if scheme.lower() == "bearer" and owner in self._owners else None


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
    pair = _read(key), _read(certificate)
    try:  # gRPC would say only that it could not listen
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(certificate, key, password="")
    except OSError:
        message = f"{certificate} and {key} must be a certificate and its unencrypted key, in PEM form."
        raise BadSetting(message) from None
    return grpc.ssl_server_credentials([pair])


def _owner(token: str) -> str:
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def _read(file: Path) -> bytes:
    try:
        return file.read_bytes()
    except OSError as error:
        raise BadSetting(f"{file} cannot be read: {error.strerror}.") from None
