"""Who may call."""

import hashlib
import os
import re
from collections.abc import Iterable
from pathlib import Path

from jointdta.api.refusals import Refusal
from jointdta.api.settings import BadSetting, read_file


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
            lines = [line.strip() for line in read_file(file).decode("utf-8-sig", "replace").splitlines()]
            listed = [line for line in lines if line and not line.startswith("#")]
            if not listed:
                raise BadSetting(f"The token file {file} holds no token.")
            tokens += listed
        if not all(re.fullmatch("[!-~]+", token) for token in tokens):
            raise BadSetting("A token is made of ASCII letters, digits and punctuation, with no spaces.")
        return cls(tokens)

    def owner(self, authorization: str) -> str:
        if not self._owners:
            return ""
        scheme, _, token = authorization.partition(" ")
        if scheme.lower() != "bearer" or (owner := _owner(token.strip())) not in self._owners:
            raise Refusal("UNAUTHENTICATED", 'Send a known token as "authorization: Bearer TOKEN".')
        return owner


def _owner(token: str) -> str:
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()
