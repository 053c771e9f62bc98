"""A refusal as the Connect protocol words it, which the plain routes follow too."""

from typing import Any

from connectrpc._protocol import ConnectWireError  # not public, and one reason why connectrpc is pinned
from connectrpc.code import Code
from connectrpc.errors import ConnectError, ErrorDetail
from google.protobuf.json_format import MessageToDict
from google.protobuf.message import Message
from protobuf import wkt

from jointdta.api.refusals import Refusal
from jointdta.server import wire

_MOST_PROBLEMS = 100
_MESSAGE_BYTES = 10_000


class _Detail(ErrorDetail):
    """connectrpc has a protobuf library of its own, and writes a detail's JSON only for that one's types."""

    def __init__(self, message: Message) -> None:
        url = f"type.googleapis.com/{message.DESCRIPTOR.full_name}"
        super().__init__(wkt.Any(type_url=url, value=message.SerializeToString()))
        self._readable = MessageToDict(message)

    def value(self, _: object = None, /) -> Any:
        return wkt.Struct.from_python(self._readable)


def status(refusal: Refusal) -> int:
    return ConnectWireError.from_exception(ConnectError(_code(refusal), "")).to_http_status().code


def _code(refusal: Refusal) -> Code:
    return Code.CANCELED if refusal.code == "CANCELLED" else Code[refusal.code]


def to_connect(refusal: Refusal) -> ConnectError:
    details = wire.details(refusal, _MOST_PROBLEMS) if refusal.problems else ()
    message = wire.cut(refusal.message, _MESSAGE_BYTES)
    return ConnectError(_code(refusal), message, [_Detail(each) for each in details])


def from_connect(error: ConnectError) -> Refusal:
    return Refusal("CANCELLED" if error.code is Code.CANCELED else error.code.name, error.message)


def to_json(refusal: Refusal) -> dict[str, object]:
    return ConnectWireError.from_exception(to_connect(refusal)).to_dict()
