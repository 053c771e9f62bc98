"""The child's side of a fit: run it, and send back its events and its outcome."""

import contextlib
import importlib
import json
import resource
import sys
import threading
import traceback
from pathlib import Path
from typing import TYPE_CHECKING

from jointdta import engines, routing, v1
from jointdta.errors import FitFailed, InvalidInput
from jointdta.running.frames import Channel, Kind

if TYPE_CHECKING:
    from jointdta.draws import Draws, Fitted
    from jointdta.engines.interface import Engine


class Fitter:
    def __init__(self, channel: Channel, cache_dir: Path | None, threads: int | None) -> None:
        self._channel = channel
        self._cache_dir = cache_dir
        self._threads = threads
        self._engines: dict[int, Engine] = {}
        self._sending = threading.Lock()

    def warm_up(self) -> None:
        """Load what a fit will need. Whatever fails here fails again in the fit, which reports it."""
        with contextlib.suppress(Exception):
            for module in ("jointdta.analysis.fitting", "numpy.fft", "numpy.ma", "numpy.random"):
                importlib.import_module(module)
            routing.list_designs()
            self._engine(v1.ENGINE_EMBEDDED)

    def answer(self, part: int, spec: bytes) -> None:
        outcome: v1.FitResult | v1.Failure | v1.Problems
        try:
            fitted = self._fit(v1.FitSpec.FromString(spec), part)
            if fitted.draws is not None:
                self._send_draws(fitted.draws)
            kind, outcome = Kind.RESULT, fitted.result
        except InvalidInput as error:
            kind, outcome = Kind.PROBLEMS, v1.Problems(problems=error.problems)
        except Exception as error:
            traceback.print_exc()  # Seen only with JOINTDTA_DEBUG.
            kind, outcome = Kind.FAILURE, _failure(error)
        self._channel.send(Kind.MEMORY, b"%d" % _resident_bytes())
        self._channel.send(kind, outcome.SerializeToString())

    def _fit(self, spec: v1.FitSpec, part: int) -> "Fitted":
        from jointdta.analysis.fitting import fit_part

        return fit_part(spec, part, self._engine(spec.engine), self._emit)

    def _engine(self, kind: "v1.Engine.ValueType") -> "Engine":
        if kind not in self._engines:
            self._engines[kind] = engines.create(kind, self._cache_dir, self._threads)
        return self._engines[kind]

    def _emit(self, event: v1.FitEvent) -> None:
        with self._sending:
            self._channel.send(Kind.EVENT, event.SerializeToString())

    def _send_draws(self, draws: "Draws") -> None:
        layout = {"names": draws.names, "shape": draws.values.shape}
        self._channel.send(Kind.LAYOUT, json.dumps(layout).encode())
        self._channel.send(Kind.VALUES, draws.values.astype(float, copy=False).ravel().data.cast("B"))


def _failure(error: Exception) -> v1.Failure:
    if isinstance(error, FitFailed):
        code, message = error.code, str(error)
    elif isinstance(error, MemoryError):
        code, message = "out_of_memory", "The fit ran out of memory. Ask for fewer chains or draws."
    elif isinstance(error, OSError) and error.strerror:
        code, message = "system_error", f"The fit was stopped by the system: {error.strerror}."
    else:
        code, message = "internal_error", f"The fit met an unexpected {type(error).__name__}: {error}"
    return v1.Failure(code=code, message=message[:2000].encode(errors="replace").decode())


def _resident_bytes() -> int:
    try:
        return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize()
    except OSError:
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
