"""Carries a running part's events to the store, and word of its cancellation back."""

import threading
import time
from typing import Self

from jointdta import v1
from jointdta.enums import enum_word
from jointdta.jobs import metrics
from jointdta.jobs.attempts import Attempt, Superseded
from jointdta.jobs.errors import StoreError

_CHECK_SECONDS = 0.25
# Progress is stored less often as a part goes on, so that a long one leaves few events.
_LEAST_GAP_SECONDS = 0.15
_GAP_SHARE = 0.02


class Relay:
    """`emit` never waits for the store. Between writes, only a chain's latest progress is kept."""

    def __init__(self, attempt: Attempt, cancel: threading.Event) -> None:
        self.engine = ""
        """The engine that the part runs on, once an event has named it."""
        self._attempt = attempt
        self._cancel = cancel
        self._changed = threading.Condition()
        self._pending: dict[object, v1.FitEvent] = {}
        self._urgent = False
        self._closed = False
        self._sampling = False
        self._compiling_since: float | None = None
        self._thread = threading.Thread(target=self._run, name="relay", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify()
        self._thread.join()

    def emit(self, event: v1.FitEvent) -> None:
        self._count(event)
        with self._changed:
            if event.HasField("progress"):
                progress = event.progress
                key: object = progress.chain, progress.note
                # The start and the end of sampling are told at once.
                self._urgent |= not self._sampling or progress.fraction == 1
                self._sampling = True
            else:
                key, self._sampling = object(), False
                self._urgent |= not event.HasField("cache_hit")  # which can go with the first progress
            self._pending.pop(key, None)
            self._pending[key] = event
            if self._urgent:
                self._changed.notify()

    def _count(self, event: v1.FitEvent) -> None:
        if self._compiling_since is not None:
            metrics.COMPILE_SECONDS.labels(self.engine).observe(time.monotonic() - self._compiling_since)
            self._compiling_since = None
        if engine := event.compiling.engine or event.cache_hit.engine:
            self.engine = enum_word(v1.Engine.DESCRIPTOR, engine)
        if event.HasField("compiling"):
            self._compiling_since = time.monotonic()
        elif event.HasField("cache_hit"):
            metrics.CACHE_HITS.labels(self.engine).inc()

    def _run(self) -> None:
        started = written = time.monotonic()
        closed = False
        while not closed:
            gap = max(_LEAST_GAP_SECONDS, _GAP_SHARE * (written - started))
            with self._changed:
                self._changed.wait_for(lambda: self._urgent or self._closed, min(gap, _CHECK_SECONDS))
                closed, batch = self._closed, {}
                if self._urgent or closed or time.monotonic() - written >= gap:
                    batch, self._pending, self._urgent = self._pending, {}, False
            try:
                if batch:
                    self._attempt.report(list(batch.values()))
                    written = time.monotonic()
                elif not closed:
                    self._attempt.check()
            except Superseded:
                self._cancel.set()
                return
            except StoreError:
                # Sampling goes on through an outage, and these are stored after it.
                with self._changed:
                    self._pending = {k: v for k, v in batch.items() if k not in self._pending} | self._pending
