import os

import pytest

import streammorph as sm

pytestmark = pytest.mark.usefixtures("in_empty_folder")


@pytest.mark.skipif(not hasattr(os, "sched_getscheduler"), reason="the system has no scheduling policies")
def test_av1_leaves_the_callers_scheduling_alone(clip):
    policy = os.sched_getscheduler(0)
    sm.run(clip, "out.webm", "copy", codec="av1")
    assert os.sched_getscheduler(0) == policy
