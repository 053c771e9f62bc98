"""The CmdStan engine: each program is compiled to an executable, and each chain is a process."""

import contextlib
import importlib.metadata
import logging
import os
import re
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import cmdstanpy
import numpy as np

from jointdta import system, v1
from jointdta.engines.cache import ModelCache
from jointdta.engines.console import reading_progress, report_interval
from jointdta.engines.installation import Installation
from jointdta.engines.interface import Chains, Run, StanValues
from jointdta.engines.variables import Declarations
from jointdta.errors import FitFailed

# A run is continued from its last draw, which must therefore be written exactly.
_DIGITS_OF_A_DOUBLE = 17


class CmdStanEngine:
    kind = v1.ENGINE_CMDSTAN

    def __init__(self, installation: Installation, cache: ModelCache, threads: int) -> None:
        self.version = f"CmdStan {installation.version}, cmdstanpy {importlib.metadata.version('cmdstanpy')}"
        self._installation = installation
        self._cache = cache
        self._threads = threads
        cmdstanpy.set_cmdstan_path(str(installation.home))
        # With a handler of its own, cmdstanpy's logger is not given the one that prints.
        logging.getLogger("cmdstanpy").addHandler(logging.NullHandler())

    def compile(self, program: str, on_start: Callable[[bool], None]) -> "CmdStanExecutable":
        identity = [f"CmdStan {self._installation.version}", *self._installation.flags, program]
        executable = self._cache.get(identity, lambda: _build(program), on_start)
        return CmdStanExecutable(executable, Declarations.of(program), self._threads, self._cache.directory)


def _build(program: str) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "jointdta.stan")
        source.write_text(program, encoding="utf-8")
        try:
            return Path(cmdstanpy.compile_stan_file(source)).read_bytes()
        except (RuntimeError, ValueError) as error:
            message = f"CmdStan could not compile the model: {_gist(str(error))}"
            raise FitFailed("compile_failed", message) from None


class CmdStanExecutable:
    def __init__(self, executable: bytes, declarations: Declarations, threads: int, spare_dir: Path) -> None:
        self._executable = executable
        self._declarations = declarations
        self._threads = threads
        self._spare_dir = spare_dir

    def bind(self, data: StanValues) -> None:
        """An executable serves any data."""

    def sample(self, data: StanValues, run: Run, on_iteration: Callable[[int, int], None]) -> Chains:
        starts = [self._declarations.starting_point(values) for values in run.initial_values]
        with tempfile.TemporaryDirectory() as output, self._folder_for_programs(output) as programs:
            executable = Path(programs, f"jointdta{system.EXECUTABLE_SUFFIX}")
            executable.write_bytes(self._executable)
            executable.chmod(0o700)
            with reading_progress(on_iteration):
                try:
                    fit = cmdstanpy.CmdStanModel(exe_file=executable).sample(
                        data=data,
                        inits=[_without_empties(start) for start in starts],
                        chains=len(starts),
                        parallel_chains=min(len(starts), self._threads),
                        force_one_process_per_chain=True,
                        refresh=report_interval(run, sum(value.size for value in starts[0].values())),
                        show_console=True,
                        sig_figs=_DIGITS_OF_A_DOUBLE,
                        output_dir=output,
                        **_settings(run),
                    )
                    table = fit.draws(concat_chains=False).swapaxes(0, 1)
                except (RuntimeError, ValueError) as error:
                    raise _failure(str(error)) from None
            variables = self._declarations.fold(fit.column_names, table, starts[0])
            step_size = variables["stepsize__"][:, -1].copy()
            if run.warmup:
                return Chains(variables, step_size, np.array(fit.inv_metric))
            metric = fit.inv_metric if run.inverse_metric is None else [run.inverse_metric] * len(starts)
            return Chains(variables, step_size, np.array(metric))

    def _folder_for_programs(self, temporary: str) -> contextlib.AbstractContextManager[str]:
        """Containers often mount their temporary folder so that nothing in it can be run."""
        if sys.platform == "linux" and os.statvfs(temporary).f_flag & os.ST_NOEXEC:
            return tempfile.TemporaryDirectory(dir=self._spare_dir)
        return contextlib.nullcontext(temporary)


def _without_empties(start: StanValues) -> StanValues:
    """JSON has no way to write a matrix with no rows, and CmdStan refuses `[]` as its initial value."""
    return {name: value for name, value in start.items() if value.size}


def _settings(run: Run) -> dict[str, Any]:
    # The last of warm-up's three phases tunes the step size alone.
    last_phase_only = {"adapt_init_phase": 0, "adapt_metric_window": 0, "adapt_step_size": run.warmup}
    return {
        **(last_phase_only if run.warmup and not run.adapt_metric else {}),
        "seed": run.seed,
        "iter_warmup": run.warmup,
        "iter_sampling": run.draws,
        "adapt_engaged": run.warmup > 0,
        "adapt_delta": run.adapt_delta if run.warmup else None,
        "max_treedepth": run.max_treedepth,
        "step_size": float(run.step_size),
        "metric": "diag_e",
        "inv_metric": run.inverse_metric,
    }


def _failure(report: str) -> FitFailed:
    codes = re.search(r"retcodes=\[(.*?)\]", report)
    if codes and (signal := re.search(r"-(\d+)", codes[1])):
        return FitFailed(
            "sampler_crashed", f"The sampler crashed (a CmdStan chain ended on signal {signal[1]})."
        )
    if codes and (
        fault := re.search(r"\d{10}", codes[1])
    ):  # Windows has no signals, but statuses from 2**31.
        cause = system.describe_exit(int(fault[0]))
        return FitFailed("sampler_crashed", f"The sampler crashed (a CmdStan chain ended with {cause}).")
    return FitFailed(
        "sampler_failed", f"Stan could not sample: {_gist(report.split('Command and output')[0])}"
    )


def _gist(console: str) -> str:
    """The part of a long console log that says what went wrong, without this machine's paths."""
    cause = re.search(
        r"^.*(Syntax error|Semantic error|error:|Exception|Error \d|\*\*\*)", console, re.MULTILINE
    )
    text = console[cause.start() if cause else 0 :].split("\nmake")[0]
    return re.sub(r"(?<![\w.])((/[\w.+-]+)+/|[A-Z]:([/\\][\w.+~ -]+)+[/\\])", "", text).strip()[:800]
