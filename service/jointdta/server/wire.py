"""Requests and problems as bytes, for every transport."""

from google.protobuf import json_format, message_factory
from google.protobuf.descriptor import MethodDescriptor
from google.protobuf.message import DecodeError, Message
from google.rpc import error_details_pb2

from jointdta import v1
from jointdta.api.calls import SERVICE
from jointdta.api.refusals import Refusal
from jointdta.errors import InvalidInput

METHODS = {f"/{SERVICE.full_name}/{method.name}": method for method in SERVICE.methods}
"""By their paths, which are the same over gRPC and HTTP."""

_PROBLEM_BYTES = 1_000
_NAME_BYTES = 300


def receive_limit(max_message_bytes: int) -> int:
    """What a transport will read: above the limit, so that most requests past it are refused in our words."""
    return min(4 * max_message_bytes, 2**31 - 1)


def from_binary(method: MethodDescriptor, body: bytes) -> Message:
    try:
        return message_factory.GetMessageClass(method.input_type).FromString(body)
    except DecodeError:
        message = f"The request is not a valid {method.input_type.name}. Its text must be UTF-8."
        raise InvalidInput.because(message) from None


def from_json(method: MethodDescriptor, body: bytes) -> Message:
    """An unknown field is refused, since to ignore a misspelt option would fit something else."""
    try:
        text = body.decode("utf-8-sig").strip() or "{}"
        if not text.startswith("{"):
            raise ValueError("it must be a JSON object")
        return json_format.Parse(text, message_factory.GetMessageClass(method.input_type)())
    except (json_format.ParseError, ValueError, RecursionError) as error:
        cause = cut(" ".join(str(error).split()).rstrip("."), _PROBLEM_BYTES)
        raise InvalidInput.because(f"The request is not a valid {method.input_type.name}: {cause}.") from None


def to_json(message: Message) -> bytes:
    """On one line. Zeros and `false` are written out, so that nobody must infer `converged` from silence."""
    return json_format.MessageToJson(message, indent=None, always_print_fields_with_no_presence=True).encode()


def details(refusal: Refusal, most: int) -> tuple[v1.Problems, error_details_pb2.BadRequest]:
    """The first problems, in our form and in the standard one."""
    ours, standard = v1.Problems(omitted=len(refusal.problems[most:])), error_details_pb2.BadRequest()
    for problem in refusal.problems[:most]:
        path, message = cut(problem.field, _NAME_BYTES), cut(problem.message, _PROBLEM_BYTES)
        ours.problems.add(
            study=cut(problem.study, _NAME_BYTES), field=path, message=message, designs=problem.designs
        )
        standard.field_violations.add(field=path, description=message)
    return ours, standard


def cut(text: str, size: int) -> str:
    # A NUL would end the message early in a client written in C.
    encoded = text.replace("\0", "\ufffd").encode(errors="replace")
    return encoded.decode() if len(encoded) <= size else encoded[: size - 3].decode(errors="ignore") + "..."
