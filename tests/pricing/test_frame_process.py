"""The second process that makes frames."""

import time

import numpy as np
import pytest

from pricing.monitor import SILENT
from pricing.solving import task_of
from pricing.studies.frame_process import MOST_FAILURES, FrameProcess
from pricing.studies.frames import Wanted, frame_of
from workbench.examples import find_case

WANTED = Wanted(("value", "boundary"))


@pytest.fixture
def process(monkeypatch):
    monkeypatch.setattr("os.cpu_count", lambda: 2)
    yield (made := FrameProcess())
    made._end()


def test_its_frames_are_those_that_the_window_would_make(process):
    for name in ("american-put", "autocallable", "smile-american-put", "delayed-note"):
        case = find_case(name)[0]
        there, here = process.frame(case, case.to_dict(), WANTED, SILENT), frame_of(case, task_of(case), WANTED, SILENT)
        assert there.case is case and there.result.price == here.result.price
        np.testing.assert_array_equal(there.maps.image("value").values, here.maps.image("value").values)


def test_a_refusal_or_a_death_leaves_the_frame_to_the_caller(process):
    case = find_case("american-put")[0]
    assert process.frame(case, {"contract": {}}, WANTED, SILENT) is None
    for _ in range(MOST_FAILURES):
        assert process.frame(case, case.to_dict(), WANTED, SILENT)
        process._process.kill()
        time.sleep(0.05)
        assert process.frame(case, case.to_dict(), WANTED, SILENT) is None
    assert not process.idle
