"""What a caller is told of each error."""

import errno
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from jointdta import v1
from jointdta.api.logs import describe
from jointdta.errors import InvalidInput
from jointdta.jobs import errors

_CODES: dict[type[Exception], str] = {
    errors.FitNotFound: "NOT_FOUND",
    errors.NoResult: "FAILED_PRECONDITION",
    errors.RequestIdTaken: "ALREADY_EXISTS",
    errors.LimitReached: "RESOURCE_EXHAUSTED",
    errors.StoreFull: "RESOURCE_EXHAUSTED",
    errors.StoreError: "UNAVAILABLE",
}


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
        if isinstance(error, errors.StoreBroken):
            code = "DATA_LOSS" if isinstance(error, errors.StoreDamaged) else "INTERNAL"
            return cls(code, str(error), (), {"reason": error.cause or str(error)})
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
