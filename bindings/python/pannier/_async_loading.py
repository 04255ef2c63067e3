"""Loading under asyncio. A load has a task of its own, so that it outlives the caller."""

import asyncio
import weakref
from collections.abc import Awaitable, Callable, Coroutine
from functools import partial
from typing import Any

from ._circles import Run, Waiter, is_loading_here
from ._errors import LoadTimeoutError
from ._loading import POLL, Load
from ._settings import PutOptions
from ._waiting import time_left, waker

Loader = Callable[[], Awaitable[object]]

_A_YEAR = 365 * 24 * 3600


async def finish(load: Load, options: Callable[[], PutOptions], loader: Loader) -> Any:
    """As `Load.finish`. If the caller is cancelled, its loader goes on for the others."""
    is_ours = True
    try:
        chosen = options()
        if load.claim.waiting:
            await _wait(load)
        if load.claim.served:
            return load.claim.value
        run = partial(_run, load, load.start(is_async=True), chosen, loader)
        # Nobody else waits for a load without a claim. Trio and the like have no asyncio tasks.
        if asyncio._get_running_loop() is None or (
            not load.claim.loading and load.rules.load_timeout is None
        ):
            return await run()
        outcome, is_ours = _Task(load, run()).outcome, False
        try:
            with Waiter(load.place, asyncio.current_task()).listed():
                return await outcome
        finally:
            del outcome  # Or it would be in a cycle with the exception's traceback.
    except asyncio.CancelledError:
        load.claim.give_up()
        raise
    finally:
        if is_ours:
            load.close()


async def _wait(load: Load) -> None:
    loop, woken = asyncio.get_running_loop(), asyncio.Event()
    wake, wakers = waker(woken.set), load.callers.wakers
    waiter = Waiter(load.place, asyncio.current_task())
    listening = False

    def on_answer() -> None:
        nonlocal listening
        listening = False
        wake()

    wakers.add(wake)
    try:
        with waiter.listed():
            while load.must_wait(waiter):
                if load.has_server and not listening and not is_loading_here(load.place):
                    listening = True
                    load.claim.when_ready(on_answer)
                timer = loop.call_later(min(time_left(load.deadline), POLL), woken.set)
                try:
                    await woken.wait()
                finally:
                    timer.cancel()
                woken.clear()
    finally:
        wakers.discard(wake)


async def _run(load: Load, run: Run, options: PutOptions, loader: Loader) -> Any:
    if asyncio._get_running_loop() and (task := asyncio.current_task()):
        run.task = weakref.ref(task)
        del task
    with run:
        try:
            result = await loader()
        except Exception as error:
            if load.fail(error):
                return load.claim.value
            raise
        return load.complete(result, options)


class _Task:
    """Runs a load and closes it. Its caller may cancel `outcome`, which the load survives."""

    def __init__(self, load: Load, running: Coroutine[Any, Any, Any]) -> None:
        loop = asyncio.get_running_loop()
        self.outcome: asyncio.Future[Any] = loop.create_future()
        self._load = load
        task = loop.create_task(running, name="pannier-load")
        task.add_done_callback(self._end)
        # A loop holds its tasks weakly. This timer holds one for as long as the loop is open.
        if (limit := load.rules.load_timeout) is None:
            self._timer = loop.call_later(_A_YEAR, task.done)
        else:
            self._timer = loop.call_later(limit / 1000, partial(self._expire, task, limit))

    def _expire(self, task: asyncio.Task[Any], limit: int) -> None:
        """Fails the load at once, since a loader may be slow to stop, or not stop at all."""
        if not task.cancel():
            return
        error = LoadTimeoutError(f"the load took more than {limit} ms", "timed_out")
        has_stale = self._load.fail(error)
        if not self.outcome.done():
            if has_stale:
                self.outcome.set_result(self._load.claim.value)
            else:
                self.outcome.set_exception(error)
        self._load.close()

    def _end(self, task: asyncio.Task[Any]) -> None:
        self._timer.cancel()
        self._load.close()
        if task.cancelled():
            self.outcome.cancel()
        elif (error := task.exception()) is not None:
            if not self.outcome.done():
                self.outcome.set_exception(error)
        elif not self.outcome.done():
            self.outcome.set_result(task.result())
