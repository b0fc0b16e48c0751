"""Threads work through a list of tasks in machine code. Each takes the next, and waits for those that it needs."""

from ..jit.atomics import call_on_lock, exchange, fetch_add, pause, read
from ..jit.calls import call_packed
from ..jit.kernel import Array, helper, kernel

FIRST_CALL, LAST_CALL, NEEDS = range(3)
"""The columns of `tasks`. A task needs so many to be done, which are those of the phases before its own."""
TAKEN, DONE, FAILED, ASLEEP = 0, 8, 16, 24
"""The parts of `state`, a cache line apart. The last has a flag for each worker."""
# About a tenth of a millisecond, which is what waking a thread costs. A longer wait is slept, to leave the core free.
_SPINS = 5000


@helper
def _wait(state: Array, needs: int, worker: int, locks: tuple[Array, int, int]) -> None:
    for _ in range(_SPINS):
        if read(state, DONE) >= needs:
            return
        pause()
    while read(state, DONE) < needs:
        exchange(state, ASLEEP + worker, 1)
        # Whoever else clears the flag releases the lock, and that has to be taken up.
        if read(state, DONE) < needs or not exchange(state, ASLEEP + worker, 0):
            call_on_lock(locks[1], locks[0][worker])


@kernel
def work(tasks: Array, calls: Array, state: Array, locks: tuple[Array, int, int], worker: int) -> None:
    """The first worker starts the list anew, and returns when all is done. The others return when all is taken.

    `tasks` has a last row that needs all the rest. `calls` has an entry and its slots for each worker and call.
    """
    count = len(tasks) - 1
    if worker == 0:
        exchange(state, DONE, 0)
        exchange(state, TAKEN, 0)
    while True:
        task = fetch_add(state, TAKEN, 1)
        if task >= count:
            break
        _wait(state, tasks[task, NEEDS], worker, locks)
        for call in range(tasks[task, FIRST_CALL], tasks[task, LAST_CALL]):
            if call_packed(calls[worker, call, 0], calls[worker, call, 1]):
                state[FAILED] = 1
        done = fetch_add(state, DONE, 1) + 1
        for other in range(len(locks[0]) if tasks[done, NEEDS] == done else 0):
            if exchange(state, ASLEEP + other, 0):
                call_on_lock(locks[2], locks[0][other])
    if worker == 0:
        _wait(state, count, worker, locks)
