"""Who may call, and whose fits they see."""

import logging
import re
import time
from pathlib import Path

from jointdta.api.refusals import Refusal
from jointdta.api.settings import BadSetting, read_file
from jointdta.jobs import owners
from jointdta.jobs.database import Database
from jointdta.jobs.errors import StoreError

log = logging.getLogger(__name__)

_TOKEN = "[!-~]+"
_LINE = re.compile(rf"(?:([\w.@-]{{1,{owners.MAX_NAME_LENGTH}}}):\s+)?({_TOKEN})")
_POLL_SECONDS = 0.5


class Tokens:
    """Only digests are kept. A server that starts with no tokens takes all callers for one owner."""

    def __init__(self, file: Path | None = None, listed: str = "") -> None:
        """`listed` has further tokens, between commas or spaces."""
        tokens = listed.replace(",", " ").split()
        if not all(re.fullmatch(_TOKEN, token) for token in tokens):
            raise BadSetting("A token is made of ASCII letters, digits and punctuation, with no spaces.")
        self._file = file
        self._fixed = {digest: digest for digest in map(owners.digest, tokens)}
        in_file = _read(file) if file else {}
        if file and not in_file:
            raise BadSetting(f"The token file {file} holds no token.")
        self._owners = self._fixed | in_file
        self._ever = dict(self._owners)
        """With the tokens that have since been removed, whose fits may not have moved yet."""
        self.required = bool(self._owners)

    @classmethod
    def private(cls, token: str) -> "Tokens":
        """Every private server has the same owner, and so finds the fits of the others in its store."""
        tokens = cls(listed=token)
        tokens._owners = {owners.digest(token): "private"}
        return tokens

    def owner(self, authorization: str) -> str:
        if not self.required:
            return ""
        scheme, _, token = authorization.partition(" ")
        if scheme.lower() != "bearer" or not (owner := self._owners.get(owners.digest(token.strip()))):
            raise Refusal("UNAUTHENTICATED", 'Send a known token as "authorization: Bearer TOKEN".')
        return owner

    def follow(self, database: Database) -> None:
        """Keep to the file as it changes, for ever. A change counts once two reads agree, and so is whole."""
        assert self._file is not None
        latest: dict[str, str] | str = self._owners
        previous = heeded = latest
        while True:
            time.sleep(_POLL_SECONDS)
            try:
                latest = self._fixed | _read(self._file)
            except BadSetting as error:
                latest = str(error)
            if latest == previous != heeded:
                heeded = latest
                if isinstance(latest, str):
                    log.error("tokens not reloaded", extra={"reason": latest})
                else:
                    self._ever |= latest
                    self.adopt(database)
                    self._owners = latest
                    log.info("tokens reloaded", extra={"tokens": len(latest)})
            previous = latest
            # Every time round, since the store may have been down, and a call that was under way or another
            # server may have stored a fit under a token's digest since.
            self.adopt(database)

    def adopt(self, database: Database) -> None:
        """Give each name the fits that its tokens made before they had it."""
        try:
            if names := {digest: owner for digest, owner in self._ever.items() if owner != digest}:
                owners.adopt(database, names)
        except StoreError:
            pass  # the heartbeat reports it
        except Exception:
            log.exception("could not give fits to their named owner")


def _read(file: Path) -> dict[str, str]:
    """Each token's owner, by its digest. No message quotes a line, which may be a token."""
    found: dict[str, str] = {}
    for number, text in enumerate(read_file(file).decode("utf-8-sig", "replace").splitlines(), start=1):
        if not (text := text.strip()) or text.startswith("#"):
            continue
        if (line := _LINE.fullmatch(text)) is None:
            raise BadSetting(
                f'Line {number} of {file} must be "NAME: TOKEN" or "TOKEN". A name has up to '
                f"{owners.MAX_NAME_LENGTH} letters, digits and . _ @ -. A token is made of ASCII letters, "
                "digits and punctuation, with no spaces."
            )
        digest = owners.digest(line[2])
        if line[1] and found.get(digest, digest) not in (digest, line[1]):
            raise BadSetting(f"Line {number} of {file} gives a second name to a token.")
        found[digest] = line[1] or found.get(digest, digest)
    return found
