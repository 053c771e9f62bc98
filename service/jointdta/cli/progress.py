"""A fit's progress, on standard error."""

import contextlib
import os
import sys
import time
from typing import Self

from jointdta import v1
from jointdta.cli import terminal
from jointdta.domain.text import printable

_BAR_WIDTH = 24
_REDRAW_SECONDS = 0.1
_QUIET_SECONDS = 10


class ProgressDisplay:
    """Call it with each event. `style` is auto, bar, lines or none."""

    def __init__(self, style: str) -> None:
        if style == "auto":
            interactive = sys.stderr is not None and sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
            style = "bar" if interactive else "log"
        self._style = style
        self._started = self._shown_at = time.monotonic()
        self._fractions: dict[int, float] = {}
        self._first_time = 0
        self._notes: dict[int, str] = {}
        self._shown_step = ("", -1)
        self._drawn = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._drawn:
            self._draw("")
            self._drawn = 0

    def __call__(self, event: v1.FitEvent) -> None:
        kind = event.WhichOneof("event")
        if self._style == "none" or kind not in ("queued", "compiling", "cache_hit", "progress"):
            return
        self._first_time = self._first_time or event.time.seconds
        new_note = event.progress.note not in ("", self._notes.get(event.part))
        if new_note:
            self._notes[event.part] = event.progress.note
        if kind == "progress":
            self._fractions[event.part] = event.progress.fraction
        percent = min(100, int(100 * sum(self._fractions.values()) / max(1, event.parts)))
        now = time.monotonic()
        step = (kind, percent // 10)
        if self._style == "bar":
            due = new_note or kind != self._shown_step[0] or now - self._shown_at >= _REDRAW_SECONDS
        elif self._style == "lines":
            due = new_note or step != self._shown_step or now - self._shown_at >= _QUIET_SECONDS
        else:
            due = now - self._shown_at >= _QUIET_SECONDS or _is_slow_build(event)
        if not due:
            return
        self._shown_at, self._shown_step = now, step
        # A server's times count from the fit's creation, however late the watching began.
        elapsed = event.time.seconds - self._first_time if event.HasField("time") else now - self._started
        minutes, seconds = divmod(max(0, int(elapsed)), 60)
        figures = f"{percent:3d}%  {minutes}:{seconds:02d}"
        line = printable(f"{figures}  {_describe(event)}")
        if self._style != "bar":
            terminal.say(line)
            return
        # In a narrow terminal the sampler's note matters more than the bar, and than the rest.
        forms = [f"[{'#' * (percent * _BAR_WIDTH // 100):-<{_BAR_WIDTH}}] {line}", line]
        if event.progress.note:
            forms.append(printable(f"{figures}  {event.progress.note}"))
        self._draw(*forms)

    def _draw(self, *forms: str) -> None:
        """Draw the first form that fits, or as much as fits of the last."""
        columns = 80
        with contextlib.suppress(OSError, ValueError, AttributeError):
            columns = os.get_terminal_size(sys.stderr.fileno()).columns or columns
        line = next((form for form in forms if len(form) < columns), forms[-1][: columns - 1])
        with contextlib.suppress(OSError):
            terminal.write(
                sys.stderr, f"\r{line.ljust(min(self._drawn, columns - 1))}" + ("" if line else "\r")
            )
        self._drawn = len(line)


def _is_slow_build(event: v1.FitEvent) -> bool:
    return event.compiling.engine == v1.ENGINE_CMDSTAN


def _describe(event: v1.FitEvent) -> str:
    progress = event.progress
    if event.HasField("queued"):
        return f"queued, number {event.queued.position}" if event.queued.position else "queued"
    if event.HasField("compiling"):
        words = ["compiling with CmdStan, which can take minutes" if _is_slow_build(event) else "compiling"]
    elif event.HasField("cache_hit"):
        words = ["using the compiled model"]
    else:
        words = ["warming up" if progress.warmup else "sampling"]
    if event.parts > 1:
        words.append(f"fit {event.part + 1} of {event.parts}")
    if event.attempt > 1:
        words.append(f"attempt {event.attempt}")
    if progress.min_ess > 0:
        words.append(f"least ESS {progress.min_ess:,.0f}")
    return ", ".join([*words, progress.note] if progress.note else words)
