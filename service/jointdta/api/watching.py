"""Streams of events. A watcher holds no thread, and those at one place in a fit share one read."""

import asyncio
from collections.abc import AsyncGenerator
from dataclasses import dataclass, field

from jointdta import v1
from jointdta.api.refusals import Refusal
from jointdta.api.shares import SharedThreads
from jointdta.jobs.events import FINAL_STATES
from jointdta.jobs.reader import EVENTS_PER_READ, FitReader

# A change is announced at once. This is for an announcement that is lost.
_POLL_SECONDS = 1.0

_Events = list[v1.FitEvent]


@dataclass
class _Feed:
    watchers: int = 0
    changed: asyncio.Event = field(default_factory=asyncio.Event)
    reads: dict[tuple[str | None, int], asyncio.Future[_Events]] = field(default_factory=dict)
    """Those under way that began after the last change, by owner and place."""


class Watching:
    def __init__(self, fits: FitReader, threads: SharedThreads) -> None:
        self._fits = fits
        self._threads = threads
        self._loop = asyncio.get_running_loop()
        self._feeds: dict[str, _Feed] = {}
        self._closed = False
        fits.database.subscribe(self._announce)

    def _announce(self, fit_id: str) -> None:
        """Wake a fit's watchers, from any thread."""
        if fit_id in self._feeds:
            self._loop.call_soon_threadsafe(self._wake, fit_id)

    def close(self) -> None:
        """End each stream once it has all that is stored."""
        self._closed = True
        for fit_id in self._feeds:
            self._wake(fit_id)

    async def events(self, owner: str, fit_id: str, after: int) -> AsyncGenerator[v1.FitEvent, None]:
        feed = self._feeds.setdefault(fit_id, _Feed())
        feed.watchers += 1
        # Ownership is checked once, since a token may get a name, and so another owner, while it watches.
        to_check: str | None = owner
        sent = 0
        try:
            while True:
                changed, closed = feed.changed, self._closed
                events = await asyncio.shield(self._shared_read(feed, owner, to_check, fit_id, after))
                to_check = None
                for event in events:
                    yield event if event.sequence > sent else _renumbered(event, sent + 1)
                    if event.WhichOneof("event") in FINAL_STATES:
                        return
                    after = sent = event.sequence
                if len(events) < EVENTS_PER_READ:  # so that was all, until the next change
                    if closed:
                        raise Refusal(
                            "UNAVAILABLE", "The server is stopping. The fit is kept: watch it again."
                        )
                    timer = self._loop.call_later(_POLL_SECONDS, self._wake, fit_id)
                    await changed.wait()
                    timer.cancel()
        finally:
            feed.watchers -= 1
            if not feed.watchers:
                del self._feeds[fit_id]

    def _shared_read(
        self, feed: _Feed, owner: str, to_check: str | None, fit_id: str, after: int
    ) -> asyncio.Future[_Events]:
        reads, key = feed.reads, (to_check, after)

        def forget(read: asyncio.Future[_Events]) -> None:
            del reads[key]
            if not read.cancelled():
                read.exception()  # or it is logged, when every watcher has left

        if key not in reads:
            reads[key] = asyncio.ensure_future(
                self._threads.run(owner, self._fits.events, to_check, fit_id, after)
            )
            reads[key].add_done_callback(forget)
        return reads[key]

    def _wake(self, fit_id: str) -> None:
        if feed := self._feeds.get(fit_id):
            feed.changed.set()
            feed.changed, feed.reads = asyncio.Event(), {}


def _renumbered(event: v1.FitEvent, sequence: int) -> v1.FitEvent:
    """For a last event whose number was used before, as when a replica that lagged has taken over."""
    copy = v1.FitEvent()
    copy.CopyFrom(event)
    copy.sequence = sequence
    return copy
