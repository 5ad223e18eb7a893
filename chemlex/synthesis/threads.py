"""Run independent jobs on threads, with progress, so that Ctrl-C stops them at once."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, CancelledError, Future, wait
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeVar

import numba

from chemlex.support.progress import Progress

Result = TypeVar("Result")

_POLL = 0.1  # seconds between looks at the jobs


@dataclass
class Watch:
    """What a job and the thread that waits for it tell each other."""

    done: int = 0
    stopped: bool = False

    def check(self) -> None:
        if self.stopped:
            raise CancelledError


def run_jobs(jobs: Sequence[Callable[[Watch], Result]], size: int) -> list[Result]:
    """The results, in the order of `jobs`. Each job counts its `Watch.done` up to `size`."""
    watches = [Watch() for _ in jobs]
    futures: list[Future[Result]] = [Future() for _ in jobs]
    queue = deque(zip(jobs, watches, futures, strict=True))
    try:
        # Not a ThreadPoolExecutor: Python's exit would wait for a thread that is compiling.
        for _ in range(min(numba.config.NUMBA_NUM_THREADS, len(jobs))):
            threading.Thread(target=_work, args=[queue], name="chemlex", daemon=True).start()
        with Progress("synthesis", size * len(jobs)) as progress:
            while True:
                ended, running = wait(futures, _POLL, FIRST_EXCEPTION)
                for future in ended:
                    future.result()
                if not running:
                    return [future.result() for future in futures]
                progress.show(sum(watch.done for watch in watches))
    finally:
        queue.clear()
        for watch in watches:
            watch.stopped = True


def _work(queue: deque[tuple[Callable[[Watch], Any], Watch, Future[Any]]]) -> None:
    with suppress(IndexError):
        while True:
            job, watch, future = queue.popleft()
            try:
                future.set_result(job(watch))
            except BaseException as error:
                future.set_exception(error)
