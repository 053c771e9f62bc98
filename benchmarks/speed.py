"""CPU seconds of the whole `jointdta fit` process to a converged fit, against another checkout's command.

    python -m benchmarks.speed OTHER/.venv/bin/jointdta [CASE or FILE ...] [--seeds 5]

With no case, it runs them all; `all` does the same beside a FILE. docs/performance.md has the method and the
figures. Run it on an otherwise idle machine.
"""

import argparse
import os
import resource
import statistics
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

import numpy as np

from jointdta.resources import EXAMPLES
from tests.support.fits import simulated
from tests.support.simulate import counts_of

OURS = str(Path(sys.executable).with_name("jointdta"))
ULTRASOUND = EXAMPLES / "ultrasound.csv"
BRIEF = ("--chains", "2", "--warmup", "10", "--draws", "100", "--max-treedepth", "2")
CASES = {
    "ultrasound": (ULTRASOUND,),
    "strep": (EXAMPLES / "strep.csv",),
    "100": ("100.csv",),
    "model-checks": (ULTRASOUND, "--model-checks"),
    "leave-one-out": (ULTRASOUND, "--leave-one-out"),
}


def write_review(folder, count):
    """Studies with a 2x2 table of each of two tests."""
    dataset = simulated(["marginal"] * count, tau=0.5, correlation=0.3 + 0.7 * np.eye(6), size=(100, 1000))
    rows = [
        f"{study.id},{study.design},{','.join(pattern).replace('.', '')},{n}\n"
        for study in dataset.studies
        for pattern, n in counts_of(study).items()
    ]
    (folder / f"{count}.csv").write_text("study,design,A,B,reference,n\n" + "".join(rows))


class Timer:
    def __init__(self, folder):
        self.folder = folder
        # Both commands get compiled bytecode, as an installed one has, and neither checkout is written to.
        self.environment = os.environ | {"PYTHONPYCACHEPREFIX": str(folder), "PYTHONDONTWRITEBYTECODE": ""}
        self.fit = cache(self.seconds)

    def seconds(self, command, seed, *arguments):
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        line = [command, "fit", *map(str, arguments), "--engine", "embedded", "--seed", str(seed)]
        ran = subprocess.run(line, cwd=self.folder, env=self.environment, capture_output=True, text=True)
        if ran.returncode != (3 if "--draws" in arguments else 0):
            sys.exit(f"{' '.join(line)} gave the status {ran.returncode}.\n{ran.stderr[-1000:]}")
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime

    def report(self, command, seed, file):
        """What a report adds to a fit, which can be brief, since the draws matter little to its cost."""
        with_report = self.seconds(command, seed, file, *BRIEF, "--report", "report.html")
        (self.folder / "report.html").unlink()
        return with_report - self.seconds(command, seed, file, *BRIEF)


def show(label, pairs):
    firsts, seconds = zip(*pairs, strict=True)
    cells = [f"{statistics.median(own):.1f} ({min(own):.1f} to {max(own):.1f})" for own in (firsts, seconds)]
    ratio = statistics.median(firsts) / statistics.median(seconds)
    print(f"| {label} | {' | '.join(cells)} | {ratio:.2f} |", flush=True)


def main():
    every = [*CASES, "report", "scaling"]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("other", type=os.path.abspath, help="the command to compare with")
    parser.add_argument("cases", nargs="*", default=every, help=f"{', '.join(every)}, all, or a data file")
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args()
    cases = [case for name in options.cases for case in (every if name == "all" else [name])]
    if unknown := [case for case in cases if case not in every and not Path(case).is_file()]:
        parser.error(f"{unknown[0]} is neither a case nor a file")
    seeds, commands = range(1, options.seeds + 1), (options.other, OURS)
    with tempfile.TemporaryDirectory() as folder:
        timer = Timer(Path(folder))
        for count in (100, 600, 1000):
            write_review(timer.folder, count)
        for command in commands:  # to fill the caches of bytecode, models and fonts
            timer.seconds(command, 0, ULTRASOUND, *BRIEF, *(["--report", "first.html"] * ("report" in cases)))
            (timer.folder / "first.html").unlink(missing_ok=True)
        print("| Case | Other | This | Ratio |\n|---|--:|--:|--:|")
        for case in cases:
            if case == "report":
                show("report", [[timer.report(c, seed, "600.csv") for c in commands] for seed in seeds])
            elif case == "scaling":
                pairs = [[timer.fit(OURS, seed, f"{n}.csv") for n in (1000, 100)] for seed in seeds]
                show("this checkout alone: 1,000 studies, then 100", pairs)
            else:
                arguments = CASES.get(case) or (Path(case).resolve(),)
                show(Path(case).stem, [[timer.fit(c, seed, *arguments) for c in commands] for seed in seeds])


if __name__ == "__main__":
    main()
