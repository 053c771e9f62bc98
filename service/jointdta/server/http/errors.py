"""A refusal as the Connect protocol words it, which the plain routes follow too."""

import base64
from typing import Any

from connectrpc.code import Code
from connectrpc.errors import ConnectError, ErrorDetail
from google.protobuf.json_format import MessageToDict
from google.protobuf.message import Message
from protobuf import wkt

from jointdta.api.refusals import Refusal
from jointdta.server import wire

_MOST_PROBLEMS = 100
_MESSAGE_BYTES = 10_000
_STATUSES = {
    "INVALID_ARGUMENT": 400,
    "FAILED_PRECONDITION": 400,
    "UNAUTHENTICATED": 401,
    "PERMISSION_DENIED": 403,
    "NOT_FOUND": 404,
    "ALREADY_EXISTS": 409,
    "ABORTED": 409,
    "RESOURCE_EXHAUSTED": 429,
    "CANCELLED": 499,
    "UNAVAILABLE": 503,
}


class _Detail(ErrorDetail):
    """connectrpc has a protobuf library of its own, and writes a detail's JSON only for that one's types."""

    def __init__(self, message: Message) -> None:
        url = f"type.googleapis.com/{message.DESCRIPTOR.full_name}"
        super().__init__(wkt.Any(type_url=url, value=message.SerializeToString()))
        self.readable = MessageToDict(message)

    def value(self, _: object = None, /) -> Any:
        return wkt.Struct.from_python(self.readable)


def status(refusal: Refusal) -> int:
    return _STATUSES.get(refusal.code, 500)


def to_connect(refusal: Refusal) -> ConnectError:
    code = Code.CANCELED if refusal.code == "CANCELLED" else Code[refusal.code]
    return ConnectError(code, wire.cut(refusal.message, _MESSAGE_BYTES), _details(refusal))


def from_connect(error: ConnectError) -> Refusal:
    return Refusal("CANCELLED" if error.code is Code.CANCELED else error.code.name, error.message)


def to_json(refusal: Refusal) -> dict[str, object]:
    error = to_connect(refusal)
    details = [
        {
            "type": detail.type_name,
            "value": base64.b64encode(detail.message_bytes).decode().rstrip("="),
            "debug": detail.readable,
        }
        for detail in _details(refusal)
    ]
    return {"code": error.code.value, "message": error.message, **({"details": details} if details else {})}


def _details(refusal: Refusal) -> list[_Detail]:
    return [_Detail(each) for each in wire.details(refusal, _MOST_PROBLEMS)] if refusal.problems else []
