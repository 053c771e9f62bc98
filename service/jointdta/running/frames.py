"""What a runner and its child send each other: a kind, a length, then protobuf, JSON or a raw array."""

import enum
import os
import select
import struct
from collections.abc import Callable

_HEADER = struct.Struct("<BQ")
_POLL_MILLISECONDS = 50


class Kind(enum.IntEnum):
    PART = 1
    """To the child: the number of the part to fit, in decimal. SPEC follows."""
    SPEC = 2
    EVENT = 3
    LAYOUT = 4
    """JSON with the names and shape of the draws. VALUES follows."""
    VALUES = 5
    MEMORY = 6
    """The child's resident bytes, in decimal. One of the three kinds below follows, and ends the fit."""
    RESULT = 7
    FAILURE = 8
    PROBLEMS = 9


class Channel:
    """One end of a pair of pipes. Both methods raise EOFError when the other end has gone.

    They call `check` at least every 50 ms, and it may raise to give up.
    """

    def __init__(self, incoming: int, outgoing: int) -> None:
        self._incoming = incoming
        self._outgoing = outgoing
        for pipe in (incoming, outgoing):
            os.set_blocking(pipe, False)
            os.set_inheritable(pipe, False)

    def send(self, kind: Kind, body: bytes | memoryview, check: Callable[[], None] | None = None) -> None:
        for piece in (_HEADER.pack(kind, len(body)), body):
            rest = memoryview(piece)
            while rest:
                _wait(self._outgoing, select.POLLOUT, check)
                try:
                    rest = rest[os.write(self._outgoing, rest) :]
                except BlockingIOError:
                    continue
                except BrokenPipeError:
                    raise EOFError from None

    def receive(self, check: Callable[[], None] | None = None) -> tuple[Kind, bytearray]:
        kind, length = _HEADER.unpack(self._read(_HEADER.size, check))
        return Kind(kind), self._read(length, check)

    def close(self) -> None:
        os.close(self._incoming)
        os.close(self._outgoing)

    def _read(self, length: int, check: Callable[[], None] | None) -> bytearray:
        body = bytearray(length)
        rest = memoryview(body)
        while rest:
            _wait(self._incoming, select.POLLIN, check)
            count = os.readv(self._incoming, [rest])
            if not count:
                raise EOFError
            rest = rest[count:]
        return body


def _wait(pipe: int, event: int, check: Callable[[], None] | None) -> None:
    poll = select.poll()
    poll.register(pipe, event)
    if check is None:
        poll.poll()
        return
    check()
    while not poll.poll(_POLL_MILLISECONDS):
        check()
