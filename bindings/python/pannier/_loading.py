"""One load for many callers: what follows when a key is missing, with and without blocking."""

import math
import threading
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from contextvars import ContextVar
from functools import partial
from types import BuiltinFunctionType
from typing import Any

from ._errors import DeadlockError, WaitTimeoutError
from ._native import Claim
from ._settings import Duration, PutOptions, milliseconds

Place = tuple[int, bytes]  # A cache's id, and an encoded key.

# The loads that the running code is a part of. Tasks that a loader starts inherit them.
_enclosing: ContextVar[tuple[tuple[Place, Claim], ...]] = ContextVar("pannier_loads", default=())
# The loads that event loops are running, each with its thread.
_on_loops: dict[Claim, tuple[Place, int]] = {}
# The seconds for which a wait in the library may put off a signal's handler.
_LONGEST_BLOCK = 0.05


def has_own_thread() -> bool:
    """False under gevent or eventlet, which replace this function: their callers share a thread."""
    return type(threading.get_ident) is BuiltinFunctionType


def _deadline(timeout: Duration | None) -> float:
    seconds = threading.TIMEOUT_MAX if timeout is None else milliseconds(timeout) / 1000
    return time.monotonic() + seconds


def _time_left(deadline: float) -> float:
    return min(max(deadline - time.monotonic(), 0), threading.TIMEOUT_MAX / 2)


def _timed_out() -> WaitTimeoutError:
    return WaitTimeoutError("the wait for another caller's load reached its limit", "timed_out")


def _refuse_to_wait_for_self(place: Place) -> None:
    if any(outer == place and claim.loading for outer, claim in _enclosing.get()):
        raise DeadlockError("a loader asked for its own key", "deadlock")


def _is_a_loader_thread() -> bool:
    return has_own_thread() and any(claim.loading for _, claim in _enclosing.get())


def _wait(claim: Claim, place: Place, deadline: float) -> None:
    _refuse_to_wait_for_self(place)
    if (place, threading.get_ident()) in _on_loops.copy().values():
        message = "a blocking call would stop the event loop that is loading its key"
        raise DeadlockError(message, "deadlock")
    ready = threading.Lock()
    ready.acquire()
    claim.when_ready(ready.release)
    if _is_a_loader_thread():
        # The library finds a circle of loaders only among the threads that wait in it.
        while ready.locked() and (seconds := min(_time_left(deadline), _LONGEST_BLOCK)) > 0:
            if claim.block(math.ceil(seconds * 1000)):
                break
    if not ready.acquire(timeout=_time_left(deadline)):
        raise _timed_out()
    claim.collect()


async def _wait_async(claim: Claim, place: Place, deadline: float) -> None:
    import asyncio  # Here, since it takes longer to import than the rest of the package.

    def wake(loop: asyncio.AbstractEventLoop) -> None:
        with suppress(RuntimeError):  # The loop has closed.
            loop.call_soon_threadsafe(ready.set_result, None)

    _refuse_to_wait_for_self(place)
    loop = asyncio.get_running_loop()
    ready: asyncio.Future[None] = loop.create_future()
    claim.when_ready(partial(wake, loop))
    await asyncio.wait([ready], timeout=_time_left(deadline))
    if not ready.done():
        raise _timed_out()
    claim.collect()


def finish(
    claim: Claim,
    place: Place,
    loader: Callable[[], object],
    options: Callable[[], PutOptions],
    timeout: Duration | None = None,
) -> Any:
    """Waits for the claim's value or loads it. An interrupted load passes to a waiter."""
    outer = _enclosing.get()
    try:
        chosen, deadline = options(), _deadline(timeout)
        while claim.waiting:
            _wait(claim, place, deadline)
        if claim.loading:
            _enclosing.set((*outer, (place, claim)))
            try:
                claim.complete(loader(), chosen)
            except Exception as error:
                if not claim.fail(error):
                    raise
        return claim.value
    finally:
        claim.close()
        _enclosing.set(outer)


async def finish_async(
    claim: Claim,
    place: Place,
    loader: Callable[[], Awaitable[object]],
    options: Callable[[], PutOptions],
    timeout: Duration | None = None,
) -> Any:
    """As `finish`. The load runs in the caller's task. If that is cancelled, a waiter loads."""
    restore = _enclosing.set((*_enclosing.get(), (place, claim)))
    try:
        chosen, deadline = options(), _deadline(timeout)
        while claim.waiting:
            await _wait_async(claim, place, deadline)
        if claim.loading:
            _on_loops[claim] = (place, threading.get_ident())
            try:
                claim.complete(await loader(), chosen)
            except Exception as error:
                if not claim.fail(error):
                    raise
        return claim.value
    finally:
        _on_loops.pop(claim, None)
        claim.close()
        with suppress(ValueError):  # The collector ends an abandoned task in another context.
            _enclosing.reset(restore)
