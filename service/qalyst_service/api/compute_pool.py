"""Whose turn it is to compute, so that heavy requests cannot hold up light ones.

A request's cost is hard to foresee: a model of a few lines can take seconds. So a task first gets
a moment in a quick lane, and if that is not enough it starts again in a slow one.
"""

import asyncio
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, Self

from starlette.requests import ClientDisconnect

from qalyst_engine.errors import LimitError
from qalyst_service.api.problems import BusyError
from qalyst_service.api.side_process import OutOfTimeError, SideProcess, Task, Workspace
from qalyst_worker.settings import Settings

QUICK_SECONDS = 0.25
_QUICK_WAIT_SECONDS = 15
_SLOW_WAIT_SECONDS = 120

Abandoned = Callable[[], Awaitable[bool]]


class Lane:
    """A few side processes, and a bounded queue for them."""

    def __init__(self, settings: Settings, *, seconds: float, longest_wait: float) -> None:
        self.waiting = 0
        self._most_waiting = settings.max_waiting_requests
        self._longest_wait = longest_wait
        self._processes = [SideProcess(settings, seconds) for _ in range(settings.lane_processes)]
        self._idle = list(self._processes)
        self._turns = asyncio.Semaphore(settings.lane_processes)
        self._threads = ThreadPoolExecutor(settings.lane_processes, "lane")

    async def run(self, task: Task, abandoned: Abandoned | None, *, patient: bool = False) -> Any:
        """A `patient` task is never refused a turn. An abandoned one is not started."""
        await self._take_turn(patient)
        process = self._idle.pop()
        # The turn ends when the process is free, even if this request is cancelled before then.
        work = asyncio.create_task(self._call(process, task, abandoned))
        answer = await asyncio.shield(work)
        if isinstance(answer, Exception):
            raise answer
        return answer

    def close(self) -> None:
        for process in self._processes:
            process.stop()
        self._threads.shutdown(wait=False)

    async def _take_turn(self, patient: bool) -> None:
        if patient or self.waiting < self._most_waiting:
            self.waiting += 1
            try:
                with suppress(TimeoutError):
                    async with asyncio.timeout(None if patient else self._longest_wait):
                        await self._turns.acquire()
                    return
            finally:
                self.waiting -= 1
        raise BusyError("Too many requests of this kind are waiting. Try again in a few seconds.")

    async def _call(self, process: SideProcess, task: Task, abandoned: Abandoned | None) -> Any:
        try:
            if abandoned and await abandoned():
                return ClientDisconnect()
            return await asyncio.wrap_future(self._threads.submit(process.call, task))
        finally:
            self._idle.append(process)
            self._turns.release()


class Pool:
    """A quick lane and a slow one."""

    def __init__(self, settings: Settings) -> None:
        self._most_seconds = settings.max_request_seconds
        self.quick = Lane(settings, seconds=QUICK_SECONDS, longest_wait=_QUICK_WAIT_SECONDS)
        self.slow = Lane(settings, seconds=self._most_seconds, longest_wait=_SLOW_WAIT_SECONDS)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.quick.close()
        self.slow.close()

    async def warm_up(self) -> None:
        """Start a process before the first request needs one."""
        await self.run(Task(_nothing, (), None))

    async def run(
        self,
        task: Task,
        abandoned: Abandoned | None = None,
        *,
        heavy: bool = False,
        patient: bool = False,
    ) -> Any:
        """A task that is known to be `heavy` goes straight to the slow lane."""
        if not heavy:
            with suppress(OutOfTimeError):
                return await self.quick.run(task, abandoned, patient=patient)
        try:
            return await self.slow.run(task, abandoned, patient=patient)
        except OutOfTimeError:
            raise LimitError.at(
                "",
                f"This request needs more than {self._most_seconds:,} seconds of processor time. "
                "Ask for less, or raise the setting QALYST_MAX_REQUEST_SECONDS.",
                "limit",
                "max_request_seconds",
            ) from None


def _nothing(_: Workspace) -> None:
    pass
