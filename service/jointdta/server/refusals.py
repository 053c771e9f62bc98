"""What a caller is told of each error."""

import errno
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from google.rpc import error_details_pb2, status_pb2

from jointdta import v1
from jointdta.errors import InvalidInput
from jointdta.jobs.errors import FitNotFound, LimitReached, NoResult, RequestIdTaken, StoreError, StoreFull
from jointdta.server.logs import describe

_CODES: dict[type[Exception], str] = {
    FitNotFound: "NOT_FOUND",
    NoResult: "FAILED_PRECONDITION",
    RequestIdTaken: "ALREADY_EXISTS",
    LimitReached: "RESOURCE_EXHAUSTED",
    StoreFull: "RESOURCE_EXHAUSTED",
    StoreError: "UNAVAILABLE",
}
# Clients drop metadata over 8 KB. On the wire a message may triple, and binary trailers grow by a third.
_MESSAGE_BYTES = 600
_TRAILER_BYTES = 4_200
_PROBLEM_BYTES = 1_000
_NAME_BYTES = 300


@dataclass
class Refusal(Exception):
    """The end of a call that did not succeed. `code` names a gRPC status, and `fault` is for the log."""

    code: str
    message: str
    problems: Sequence[v1.Problem] = ()
    fault: Mapping[str, object] = field(default_factory=dict)

    @classmethod
    def of(cls, error: Exception) -> "Refusal":
        if isinstance(error, Refusal):
            return error
        if isinstance(error, InvalidInput):
            return cls("INVALID_ARGUMENT", str(error), error.problems)
        for kind, code in _CODES.items():
            if isinstance(error, kind):
                return cls(code, str(error))
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            return cls("RESOURCE_EXHAUSTED", "The server's disk is full.")
        if isinstance(error, MemoryError):
            return cls("RESOURCE_EXHAUSTED", "The server has too little memory for this call.")
        return cls(
            "INTERNAL", "The server met an unexpected error. Its log has details.", (), describe(error)
        )

    def __reduce__(self) -> tuple[object, ...]:
        return Refusal, (self.code, self.message, self.problems, self.fault)

    def details(self) -> str:
        return _cut(self.message, _MESSAGE_BYTES)

    def trailers(self) -> tuple[tuple[str, bytes], ...]:
        """As many problems as fit, in the standard form and in ours."""
        trailers: tuple[tuple[str, bytes], ...] = ()
        kept: list[v1.Problem] = []
        for problem in self.problems:
            study, path = _cut(problem.study, _NAME_BYTES), _cut(problem.field, _NAME_BYTES)
            kept.append(v1.Problem(study=study, field=path, message=_cut(problem.message, _PROBLEM_BYTES)))
            longer = self._encode(kept)
            if sum(len(value) for _, value in longer) > _TRAILER_BYTES:
                break
            trailers = longer
        return trailers

    def _encode(self, kept: list[v1.Problem]) -> tuple[tuple[str, bytes], ...]:
        violations = [{"field": problem.field, "description": problem.message} for problem in kept]
        status = status_pb2.Status(code=3, message=self.details())
        status.details.add().Pack(error_details_pb2.BadRequest(field_violations=violations))
        ours = v1.Problems(problems=kept, omitted=len(self.problems) - len(kept))
        return (
            ("grpc-status-details-bin", status.SerializeToString()),
            ("jointdta-problems-bin", ours.SerializeToString()),
        )


def _cut(text: str, size: int) -> str:
    # A NUL would end the message early in a client written in C.
    encoded = text.replace("\0", "\ufffd").encode(errors="replace")
    return encoded.decode() if len(encoded) <= size else encoded[: size - 3].decode(errors="ignore") + "..."
