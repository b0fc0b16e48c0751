"""Where tasks run: in processes on this machine, or on a Dask cluster."""

import logging
from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from queue import SimpleQueue
from typing import Any, Protocol

from ..core.errors import Error, UsageError, quoted
from ..core.processes import Subprocess
from ..media.addresses import expanded, with_scheme, without_password
from .tasks import Reply, Task, perform

log = logging.getLogger("streammorph")

RETRIES = 2
CONNECT_SECONDS = 10
MAX_SUBMITTED = 10_000


class Future(Protocol):
    def add_done_callback(self, callback: Callable[[Any], object], /) -> None: ...


class Pool(Protocol):
    room: int
    """The number of tasks to hand over at a time."""

    def submit(self, task: Task, priority: int) -> Future: ...

    def reply(self, future: Any) -> Reply:
        """Raises the task's error, or `PoolLostError`."""

    def check(self) -> None:
        """Raises `PoolLostError` if no more replies will come."""

    def close(self) -> None:
        """Does not wait for tasks to end."""


class PoolLostError(Error):
    """No task can go on."""


class LocalPool:
    """A crash costs only the task that caused it. `ProcessPoolExecutor` would fail all the others too."""

    def __init__(self, jobs: int) -> None:
        self.room = jobs
        self._processes = [Subprocess() for _ in range(jobs)]
        self._idle: SimpleQueue[Subprocess] = SimpleQueue()
        for process in self._processes:
            self._idle.put(process)
        self._threads = ThreadPoolExecutor(jobs, "streammorph-batch")

    def submit(self, task: Task, priority: int) -> Future:
        return self._threads.submit(self._call, task)

    def reply(self, future: Any) -> Reply:
        return future.result()

    def check(self) -> None:
        """A process that dies is replaced, so this pool is never lost."""

    def close(self) -> None:
        for process in self._processes:
            process.close()
        self._threads.shutdown(cancel_futures=True)

    def _call(self, task: Task) -> Reply:
        process = self._idle.get()
        try:
            return process.call(perform, task)
        finally:
            self._idle.put(process)


class DaskPool:
    def __init__(self, address: str, jobs: int | None) -> None:
        try:
            import distributed
        except ImportError:
            raise Error("--scheduler needs Dask; install the `cluster` extra: pip install '.[cluster]'") from None
        logging.getLogger("distributed").setLevel(logging.CRITICAL)  # it logs tracebacks of what it raises anyway
        self.room = jobs or MAX_SUBMITTED
        self._address = quoted(without_password(address))
        address = expanded(with_scheme(address))
        self._killed_worker = distributed.KilledWorker
        try:
            if not address.strip():
                raise ValueError  # Dask would start a cluster of its own
            self._client: Any = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, TimeoutError):
            raise Error(f"no Dask scheduler answers at {self._address}; check the address and its TLS") from None
        except ValueError:
            raise UsageError(f"{self._address} is not a scheduler's address, such as tcp://10.0.0.5:8786") from None
        except (TypeError, RuntimeError) as error:
            raise Error(f"cannot connect to {self._address}: {str(error).splitlines()[0]}") from None
        if not self._client.nthreads():
            log.info("the scheduler has no workers yet; the work starts when one joins")

    def submit(self, task: Task, priority: int) -> Future:
        self.check()
        key = f"streammorph_{type(task).__name__.lower()}-{task.name}"
        return self._client.submit(perform, task, key=key, priority=priority, retries=RETRIES)

    def reply(self, future: Any) -> Reply:
        try:
            return future.result()
        except self._killed_worker:
            raise Error("every worker that tried it died, perhaps for lack of memory") from None
        except CancelledError:
            raise self._lost() from None
        except ImportError as error:
            raise Error(f"{error}; install streammorph for the scheduler and every worker") from None
        except Exception:
            self.check()
            raise

    def close(self) -> None:
        self._client.close()

    def check(self) -> None:
        if self._client.status != "running":
            raise self._lost()

    def _lost(self) -> PoolLostError:
        return PoolLostError(f"lost the scheduler at {self._address}; run the same command again to carry on")
