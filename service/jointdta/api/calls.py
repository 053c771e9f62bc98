"""What every call goes through, whatever carries it: the token, limits, errors, metrics and the log."""

import contextlib
import logging
import re
import time
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from jointdta import v1
from jointdta.api.refusals import Refusal
from jointdta.api.settings import Limits
from jointdta.api.tokens import Tokens
from jointdta.jobs import metrics, owners
from jointdta.jobs.errors import LimitReached
from jointdta.v1 import service_pb2

log = logging.getLogger(__name__)

SERVICE = service_pb2.DESCRIPTOR.services_by_name["JointDtaService"]
# W3C Trace Context. Anything else is dropped, since it would put a caller's text in the log.
_TRACEPARENT = re.compile("[0-9a-f]{2}-[0-9a-f]{32}-[0-9a-f]{16}-[0-9a-f]{2}")
# The R client of 0.1.0 goes by R's own name. Later ones give theirs.
_FIRST_R_CLIENT = re.compile(r"\bR \(\d")


@dataclass
class Call:
    owner: str = ""
    traceparent: str = ""
    fit_id: str = ""
    """Set once the call has found its fit, for the log. An id that names no fit may be anything."""
    draws_two_tests: bool = False

    def check_shown(self, result: v1.FitResult) -> None:
        if self.draws_two_tests and len(result.tests) > 2:
            message = "This fit is a network, which your jointdta package would draw as two tests. Update it."
            raise Refusal("FAILED_PRECONDITION", message)

    def about(self) -> dict[str, object]:
        return {"fit_id": self.fit_id, "owner": owners.label(self.owner), "traceparent": self.traceparent}


class Gate:
    def __init__(self, tokens: Tokens, limits: Limits) -> None:
        self.tokens = tokens
        self.limits = limits
        self._open: Counter[str] = Counter()

    @property
    def idle(self) -> bool:
        return not self._open.total()

    @contextlib.contextmanager
    def admit(self, method: str, headers: Mapping[str, object]) -> Iterator[Call]:
        """Surrounds a whole call, whose headers have lower-case names. Any error leaves as a Refusal."""
        started, call, end = time.monotonic(), Call(), Refusal("CANCELLED", "")
        if _TRACEPARENT.fullmatch(traceparent := str(headers.get("traceparent"))):
            call.traceparent = traceparent
        over_grpc = headers.get("content-type", "application/grpc") == "application/grpc"
        call.draws_two_tests = over_grpc and bool(_FIRST_R_CLIENT.search(str(headers.get("user-agent"))))
        try:
            call.owner = self.tokens.owner(str(headers.get("authorization", "")))
            if self._open[call.owner] >= (limit := self.limits.max_open_calls):
                raise LimitReached(f"You have {limit:,} calls open, which is the limit max_open_calls.")
            self._open[call.owner] += 1
            try:
                yield call
            finally:
                self._open[call.owner] -= 1
            end = Refusal("OK", "")
        except Exception as error:
            end = Refusal.of(error)
            raise end from None
        finally:
            seconds = time.monotonic() - started
            metrics.RPCS.labels(method, end.code).inc()
            metrics.RPC_SECONDS.labels(method).observe(seconds)
            about = {"method": method, "code": end.code, **call.about(), **end.fault}
            level = logging.ERROR if end.fault else logging.INFO
            log.log(level, "call ended", extra={**about, "seconds": round(seconds, 3)})

    def check_size(self, size: int) -> None:
        if size > (limit := self.limits.max_message_bytes):
            raise LimitReached(f"The request has {size:,} bytes. The limit max_message_bytes is {limit:,}.")
