"""A bounded pool of solving processes.

Processes, because Pyomo is not safe in threads and because a solver that overruns can only be killed.
"""

import contextlib
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from multiprocessing.connection import Connection

from protos.children import start_module, stop_child

POLL_S = 0.1


class BusyError(Exception):
    """Every worker is busy and the queue is full."""


class OverrunError(Exception):
    """The job outlasted its time, or its caller."""


class WorkerDiedError(Exception):
    """The solving process ended by itself."""


class _Worker:
    def __init__(self, memory_mb: int) -> None:
        self.process = start_module("clearing_service.worker", str(memory_mb))
        assert self.process.stdin
        assert self.process.stdout
        self.jobs = Connection(os.dup(self.process.stdin.fileno()), readable=False)
        self.answers = Connection(os.dup(self.process.stdout.fileno()), writable=False)

    def kill(self) -> None:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.jobs.close()
        self.answers.close()
        stop_child(self.process)


class Pool:
    def __init__(self, workers: int, queue: int, memory_mb: int) -> None:
        self._memory_mb = memory_mb
        self._admitted = threading.Semaphore(workers + queue)
        self._running = threading.Semaphore(workers)
        # More are started only when jobs really overlap.
        self._idle = [_Worker(memory_mb)]

    def run(self, method: str, payload: bytes, seconds: float, is_wanted: Callable[[], bool]) -> tuple[str, bytes]:
        with self._turn(is_wanted):
            worker = self._take()
            deadline = time.monotonic() + seconds
            try:
                worker.jobs.send((method, payload))
                while not worker.answers.poll(POLL_S):
                    if time.monotonic() > deadline or not is_wanted():
                        worker.kill()
                        raise OverrunError
                answer: tuple[str, bytes] = worker.answers.recv()
            except (EOFError, OSError):
                worker.kill()
                raise WorkerDiedError from None
            self._idle.append(worker)
            return answer

    def close(self) -> None:
        while self._idle:
            self._idle.pop().kill()

    def _take(self) -> _Worker:
        try:
            return self._idle.pop()
        except IndexError:
            return _Worker(self._memory_mb)

    @contextlib.contextmanager
    def _turn(self, is_wanted: Callable[[], bool]) -> Iterator[None]:
        if not self._admitted.acquire(blocking=False):
            raise BusyError
        try:
            while not self._running.acquire(timeout=POLL_S):
                if not is_wanted():
                    raise OverrunError
            try:
                yield
            finally:
                self._running.release()
        finally:
            self._admitted.release()
