"""Waiting for a fleet's server: on a thread, among greenlets, and on an event loop."""

import math
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from types import BuiltinFunctionType

from ._native import Claim, Pending

# The seconds for which a wait in the library may put off a signal's handler.
_LONGEST_BLOCK = 0.05
# A greenlet looks again after a quarter of the seconds that it has waited so far, within these.
_SHORTEST_PAUSE, _LONGEST_PAUSE = 0.0002, 0.01
# A task looks this often even if it is not woken: a slow hook holds up the thread that wakes it.
_LONGEST_SLEEP = 0.1


def has_own_thread() -> bool:
    """False under gevent or eventlet, which replace this function: their callers share a thread."""
    return type(threading.get_ident) is BuiltinFunctionType


def time_left(deadline: float) -> float:
    return min(max(deadline - time.monotonic(), 0), threading.TIMEOUT_MAX / 2)


def wait(call: Claim | Pending, deadline: float = math.inf) -> bool:
    """Returns whether the call was ready by the deadline."""
    start = time.monotonic()
    while not call.block(0):
        if (left := time_left(deadline)) == 0:
            return False
        if has_own_thread():
            call.block(math.ceil(min(left, _LONGEST_BLOCK) * 1000))
        else:
            # The library's thread cannot wake a greenlet, whose locks are for one thread.
            pause = min(max((time.monotonic() - start) / 4, _SHORTEST_PAUSE), _LONGEST_PAUSE)
            threading.Event().wait(min(left, pause))
    return True


def waker(set_ready: Callable[[], object]) -> Callable[[], None]:
    """What any thread may call to have `set_ready` run on the running event loop."""
    import asyncio  # Here, since it takes longer to import than the rest of the package.

    loop = asyncio.get_running_loop()

    def wake() -> None:
        with suppress(RuntimeError):  # The loop has closed.
            loop.call_soon_threadsafe(set_ready)

    return wake


def answer(pending: Pending) -> bool:
    """Whether the call succeeded, once that is known. The library bounds the wait."""
    wait(pending)
    return pending.succeeded()


async def answer_async(pending: Pending) -> bool:
    if not pending.block(0):
        import asyncio

        ready: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        pending.when_ready(waker(lambda: ready.set_result(None)))
        while not ready.done() and not pending.block(0):
            await asyncio.wait([ready], timeout=_LONGEST_SLEEP)
    return pending.succeeded()
