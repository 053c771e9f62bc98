"""Streams of events. A watcher holds no thread, and those at one place in a fit share one read."""

import asyncio
from collections.abc import AsyncGenerator, Awaitable, Callable
from dataclasses import dataclass, field

from jointdta import v1
from jointdta.api.refusals import Refusal
from jointdta.jobs.events import FINAL_STATES

# A change is announced at once. This is for an announcement that is lost.
_POLL_SECONDS = 1.0

_Events = list[v1.FitEvent]


@dataclass
class _Feed:
    watchers: int = 0
    changed: asyncio.Event = field(default_factory=asyncio.Event)
    reads: dict[tuple[str, int], asyncio.Future[_Events]] = field(default_factory=dict)
    """Those under way that began after the last change, by owner and place."""


class Watching:
    def __init__(self, read: Callable[[str, str, int], Awaitable[_Events]]) -> None:
        self._read = read
        self._loop = asyncio.get_running_loop()
        self._feeds: dict[str, _Feed] = {}
        self._closed = False

    def announce(self, fit_id: str) -> None:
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
        try:
            while True:
                changed, closed = feed.changed, self._closed
                events = await asyncio.shield(self._shared_read(feed, owner, fit_id, after))
                for event in events:
                    yield event
                    if event.WhichOneof("event") in FINAL_STATES:
                        return
                    after = event.sequence
                if not events:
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

    def _shared_read(self, feed: _Feed, owner: str, fit_id: str, after: int) -> asyncio.Future[_Events]:
        reads, key = feed.reads, (owner, after)

        def forget(read: asyncio.Future[_Events]) -> None:
            del reads[key]
            if not read.cancelled():
                read.exception()  # or it is logged, when every watcher has left

        if key not in reads:
            reads[key] = asyncio.ensure_future(self._read(owner, fit_id, after))
            reads[key].add_done_callback(forget)
        return reads[key]

    def _wake(self, fit_id: str) -> None:
        if feed := self._feeds.get(fit_id):
            feed.changed.set()
            feed.changed, feed.reads = asyncio.Event(), {}
