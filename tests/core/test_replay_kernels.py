"""Recorded calls, made again from machine code, against the same calls made from Python."""

import gc
import os
import threading
import weakref
from itertools import pairwise

import numba
import numpy as np
import pytest

from streammorph.core.replay import Replay
from streammorph.core.workers import Workers
from streammorph.jit.kernel import kernel

pytestmark = pytest.mark.usefixtures("narrow_bands")


@kernel
def mix(planes, factors, flip, scratch, top, bottom):
    """Each row needs rows of other bands, and arguments of every kind."""
    source, target = planes
    for y in range(top, bottom):
        for x in range(source.shape[1]):
            scratch[x] = source[len(source) - 1 - y if flip else y, x] * factors[0] + factors[1]
        for x in range(source.shape[1]):
            target[y, x] = (np.int64(scratch[x]) + factors[2] + source[y, x]) % 1009


class Rounds:
    def __init__(self, threads, shape):
        self.workers, self._shape = Workers(threads), shape
        self._planes, self._scratch = np.zeros((2, *shape), np.int16), np.zeros((threads, shape[1]))

    def run(self, source, target):
        steps = [source, *list(self._planes) * 5, target]
        for number, pair in enumerate(pairwise(steps)):

            def band(worker, plane, top, bottom, pair=pair, number=number):
                mix(pair, (np.float32(1.5), 2.25, -number), number % 3 > 0, self._scratch[worker], top, bottom)

            if number % 4 > 1:
                band(0, 0, 0, self._shape[0])
            else:
                self.workers.bands(band, [self._shape])


@pytest.mark.parametrize("threads", [1, 2, 5, 20])
@pytest.mark.parametrize("shape", [(1, 1), (37, 53), (301, 700)])
def test_a_replay_follows_planes_that_move(rng, threads, shape):
    rounds, plain = Rounds(threads, shape), Rounds(1, shape)
    replay, calls = Replay(rounds.workers), []
    for frame in range(20):
        source, target, wanted = rng.integers(0, 999, (3, shape[0], shape[1] + frame), np.int16)[..., : shape[1]]
        replay("key", lambda: calls.append(rounds.run(source, target)), [source, target])  # noqa: B023
        plain.run(source, wanted)
        np.testing.assert_array_equal(target, wanted)
    assert len(calls) == 1


def test_a_recording_holds_no_frame_and_no_thread():
    before, rounds = threading.active_count(), Rounds(3, (40, 40))
    planes = [np.ones((40, 40), np.int16) for _ in range(2)]
    (replay := Replay(rounds.workers))(None, lambda: rounds.run(*planes), planes)
    frame = weakref.ref(planes.pop())
    gc.collect()
    rounds.workers.close()
    assert replay and frame() is None and threading.active_count() <= before


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_replay_works_after_a_fork():
    rounds, (source, target, wanted) = Rounds(3, (40, 40)), np.ones((3, 40, 40), np.int16)
    (replay := Replay(rounds.workers))(None, lambda: rounds.run(source, wanted), [source, wanted])
    if not (child := os.fork()):
        replay(None, None, [source, target])
        os._exit(not np.array_equal(target, wanted))
    assert os.waitpid(child, 0)[1] == 0


@pytest.mark.skipif(not numba.config.BOUNDSCHECK, reason="needs bounds checks")
def test_bounds_checks_reach_the_caller():
    rounds, planes = Rounds(2, (40, 40)), [np.ones((30, 40), np.int16) for _ in range(2)]
    with pytest.raises(IndexError):
        Replay(rounds.workers)(None, lambda: rounds.run(*planes), planes)
