import os
import signal

import pytest

from jointdta import running, v1
from jointdta.errors import FitFailed, InvalidInput


def test_every_part_is_run_and_a_crashed_refit_is_reported_in_the_result(spec):
    spec.analyses.compare_models = True
    spec.ClearField("seed")
    events = []

    def crash_part_1(event):
        if event.part == 1 and not any(earlier.part == 1 for earlier in events):
            os.kill(runner.pid, signal.SIGKILL)
        events.append(event)

    spec.sampler.warmup = 300
    with running.Runner() as runner:
        fitted = running.fit(spec, crash_part_1, runner=runner)
    assert {(event.part, event.parts) for event in events} == {(0, 3), (1, 3), (2, 3)}
    crashed, finished = fitted.result.related
    assert "crashed" in crashed.failure
    assert finished.estimates
    assert fitted.draws.values.shape[:2] == (2, 40)
    assert fitted.result.provenance.spec.HasField("seed")
    assert not spec.HasField("seed")


def test_the_main_fit_failing_fails_the_request(long_spec):
    with pytest.raises(FitFailed, match=r"time limit of 0\.2 seconds"):
        running.fit(long_spec, time_limit=0.2)


def test_bad_input_is_refused():
    with pytest.raises(InvalidInput):
        running.fit(v1.FitSpec())
