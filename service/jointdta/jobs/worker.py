"""Runs parts of fits from the queue, each slot in its own warm child process."""

import contextlib
import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from jointdta import analysis, engines, v1
from jointdta.draws import Draws
from jointdta.errors import FitCancelled, FitFailed, InvalidInput
from jointdta.jobs import metrics, owners
from jointdta.jobs.attempts import Attempt, Superseded
from jointdta.jobs.database import Database
from jointdta.jobs.errors import LimitReached, StoreDamaged, StoreError, StoreFull
from jointdta.jobs.queue import QUEUE_TOPIC, PartQueue
from jointdta.jobs.relay import Relay
from jointdta.running import Runner

log = logging.getLogger(__name__)

_Value = TypeVar("_Value")

_POLL_SECONDS = 1.0
_RETRY_SECONDS = 0.5
_HAND_BACK_SECONDS = 4.0
_LOADING_SECONDS = 120.0
_BROKEN_SECONDS = 10.0
_NOT_STORED = {StoreFull: "store_full", StoreDamaged: "store_damaged", LimitReached: "storage_limit"}


@dataclass(frozen=True)
class WorkRules:
    cache_dir: Path | None
    threads: int
    part_seconds: int
    request_seconds: int
    stored_bytes: int
    max_tries: int
    spare_slot: bool
    """For a lone slot, which is never taken from its owner and so could keep another waiting for hours."""


class Worker:
    def __init__(self, database: Database, queue: PartQueue, name: str, slots: int, rules: WorkRules) -> None:
        self._slots = [_Slot(database, queue, f"{name}/{i}", rules) for i in range(slots)]
        if rules.spare_slot:
            self._slots.append(_Slot(database, queue, f"{name}/spare", rules, is_spare=True))

    def start(self) -> None:
        for slot in self._slots:
            slot.start()

    def working_slots(self) -> int:
        """Those that are not draining, and whose engine loads."""
        return sum(slot.is_working for slot in self._slots)

    @property
    def stopped(self) -> bool:
        return not any(slot.is_alive() for slot in self._slots)

    def give_way(self, fit_id: str, part: int) -> None:
        """Put a part back in the queue, if it is running here."""
        for running, cancel in (slot.running for slot in self._slots):
            if running == (fit_id, part):
                cancel.set()

    def drain(self) -> None:
        """Take no more parts."""
        for slot in self._slots:
            slot.drain()

    def stop(self) -> None:
        """Put the running parts back in the queue, or leave them to be recovered if the store is down."""
        for slot in self._slots:
            slot.abort()
        deadline = time.monotonic() + _HAND_BACK_SECONDS
        for slot in self._slots:
            slot.join(max(0, deadline - time.monotonic()))


class _Slot(threading.Thread):
    """Runs one part at a time. Its name is its executor id in the queue."""

    def __init__(
        self, database: Database, queue: PartQueue, name: str, rules: WorkRules, is_spare: bool = False
    ) -> None:
        super().__init__(name=name, daemon=True)
        self._is_spare = is_spare
        self._engine_works = True
        self._engine_in_doubt = not is_spare  # a spare starts no child until it is needed
        self._database = database
        self._queue = queue
        self._rules = rules
        self._runner = Runner(rules.cache_dir, rules.threads)
        self._wake = threading.Event()
        self.running = ("", 0), threading.Event()
        """The fit's id and the number of the latest part, and the event that stops it."""
        self._draining = threading.Event()
        self._aborted = threading.Event()
        database.subscribe(lambda topic: self._wake.set() if topic == QUEUE_TOPIC else None)

    @property
    def is_working(self) -> bool:
        return self._engine_works and not (self._is_spare or self._draining.is_set())

    def drain(self) -> None:
        self._draining.set()
        self._wake.set()

    def abort(self) -> None:
        self.drain()
        self._aborted.set()
        self.running[1].set()

    def run(self) -> None:
        may_hold_a_part = False
        with contextlib.closing(self._runner):
            while not self._draining.is_set():
                self._wake.clear()
                try:
                    if may_hold_a_part:
                        self._queue.recover(self.name)
                        may_hold_a_part = False
                    if self._engine_in_doubt:
                        self._try_engine()
                    # On SQLite no other worker will come, so even with a broken engine it takes the
                    # fit, which then fails in words and does not wait for ever.
                    may_take = self._engine_works or self._database.is_sqlite
                    may_take &= not self._draining.is_set() and self._database.fault is None
                    if not (may_take and self._queue.run_next(self.name, self._run_part, self._is_spare)):
                        self._wake.wait(_POLL_SECONDS if self._engine_works else _BROKEN_SECONDS)
                except Exception as error:
                    if not isinstance(error, StoreError):
                        log.exception("could not take work")
                    may_hold_a_part = True
                    self._draining.wait(_RETRY_SECONDS)

    def _try_engine(self) -> None:
        """The sampler loads its engine before it reads a spec, so refusing an empty one shows that it can."""
        try:
            with contextlib.suppress(InvalidInput, FitCancelled):
                spec = v1.FitSpec(engine=engines.resolve(v1.ENGINE_UNSPECIFIED))
                self._runner.run(spec, 0, lambda _: None, self._draining, _LOADING_SECONDS)
        except FitFailed as error:
            if self._engine_works:
                log.error("the engine does not load", extra={"reason": str(error)})  # it was given no data
            self._engine_works = False
        else:
            self._engine_works, self._engine_in_doubt = True, False

    def _run_part(self, fit_id: str, part: int) -> bool:
        """Returns False if the part is still to be done."""
        try:
            attempt = self._persist(lambda: Attempt.begin(self._database, fit_id, part))
            return self._run_attempt(attempt)
        except Superseded:
            return True
        except Exception as error:
            if not isinstance(error, StoreError):
                log.exception("part interrupted by a fault", extra={"fit_id": fit_id, "part": part})
            self._aborted.wait(_RETRY_SECONDS)
            return False

    def _run_attempt(self, attempt: Attempt) -> bool:
        about = {**_about_fit(attempt), "part": attempt.part, "attempt": attempt.number}
        if attempt.tries > self._rules.max_tries:
            message = (
                f"The fit was started {attempt.tries - 1} times, and each time its worker died. "
                "It may need more memory than the worker has."
            )
            self._finish(attempt, _failure("worker_crashed", message))
            return True
        if attempt.tries > 1:
            metrics.RETRIES.inc()
        log.info("part started", extra=about)
        started = time.monotonic()
        try:
            outcome, draws = self._sample(attempt)
        except FitCancelled:
            log.info("part stopped", extra=about)
            attempt.give_up(crashed=False)
            return False
        if outcome.failure.code == "sampler_crashed" and attempt.tries < self._rules.max_tries:
            log.warning("sampler crashed, so the part will be tried again", extra=about)
            self._persist(lambda: attempt.give_up(crashed=True))
            return False
        seconds = time.monotonic() - started
        self._finish(attempt, outcome, draws)
        log.info("part ended", extra={**about, "seconds": round(seconds, 3), "code": outcome.failure.code})
        return True

    def _sample(self, attempt: Attempt) -> tuple[v1.FitEvent, Draws | None]:
        cancel, started = threading.Event(), time.monotonic()
        self.running = (attempt.fit.id, attempt.part), cancel
        if self._aborted.is_set():
            raise FitCancelled
        seconds = min(self._rules.part_seconds, self._rules.request_seconds - attempt.fit.run_seconds)
        try:
            with Relay(attempt, cancel) as relay:
                fitted = self._runner.run(attempt.spec, attempt.part, relay.emit, cancel, seconds)
        except FitFailed as error:
            self._engine_in_doubt = True
            message = str(error)
            if error.code == "time_limit" and seconds == self._rules.part_seconds:
                message += " That is the server's limit max_run_seconds."
            elif error.code == "time_limit":
                message = (
                    f"The request's fits have run for {self._rules.request_seconds:,} seconds in all. "
                    "That is the server's limit max_request_seconds."
                )
            return _failure(error.code, message), None
        except InvalidInput as error:
            return _failure("invalid_input", str(error)), None
        metrics.FIT_SECONDS.labels(relay.engine).observe(time.monotonic() - started)
        metrics.DIVERGENCES.inc(fitted.result.diagnostics.divergences)
        return v1.FitEvent(result=fitted.result), fitted.draws

    def _finish(self, attempt: Attempt, outcome: v1.FitEvent, draws: Draws | None = None) -> None:
        def store() -> v1.FitEvent | None:
            try:
                return attempt.finish(outcome, draws, _conclude, self._rules.stored_bytes)
            except (StoreFull, StoreDamaged, LimitReached) as error:
                failure = _failure(_NOT_STORED[type(error)], f"The result could not be stored. {error}")
                return attempt.finish(failure, None, _conclude)

        last = self._persist(store)
        if last is None:
            return
        state = "succeeded" if last.HasField("result") else "failed"
        metrics.FITS.labels(state).inc()
        if last.HasField("result") and not analysis.all_converged(last.result):
            metrics.UNCONVERGED.inc()
        log.info(f"fit {state}", extra={**_about_fit(attempt), "code": last.failure.code})

    def _persist(self, write: Callable[[], _Value]) -> _Value:
        """Wait out an outage of the store, so that finished work is not lost to it. Damage will not pass."""
        while not (self._aborted.is_set() or isinstance(self._database.fault, StoreDamaged)):
            with contextlib.suppress(StoreError):
                return write()
            self._aborted.wait(_RETRY_SECONDS)
        return write()


def _about_fit(attempt: Attempt) -> dict[str, object]:
    fit = attempt.fit
    return {"fit_id": fit.id, "owner": owners.label(fit.owner), "traceparent": fit.traceparent}


def _failure(code: str, message: str) -> v1.FitEvent:
    return v1.FitEvent(failure=v1.Failure(code=code, message=message))


def _conclude(spec: v1.FitSpec, outcomes: list[v1.FitEvent]) -> v1.FitEvent:
    results = [event.result if event.HasField("result") else event.failure for event in outcomes]
    try:
        return v1.FitEvent(result=analysis.combine(spec, results))
    except Exception:
        log.exception("could not combine the parts of a fit")
        message = "The fit's parts could not be combined. The server's log has details."
        return _failure("internal_error", message)
