"""One load for many callers: what follows when a key is missing, with and without blocking."""

import math
import threading
import time
import weakref
from collections.abc import Awaitable, Callable
from contextlib import suppress
from contextvars import ContextVar
from functools import partial
from typing import Any

from ._errors import DeadlockError, Error, WaitTimeoutError
from ._native import Claim
from ._settings import Duration, PutOptions, milliseconds
from ._waiting import LONGEST_BLOCK, has_own_thread, time_left, wait, wait_async, waker

Place = tuple[int, bytes]  # A cache's id, and an encoded key.

# The loads that the running code is a part of. Tasks that a loader starts inherit them.
_enclosing: ContextVar[tuple[tuple[Place, Claim], ...]] = ContextVar("pannier_loads", default=())
# The loads that event loops are running, each with its thread.
_on_loops: dict[Claim, tuple[Place, int]] = {}
# The seconds that the library may take, beyond fleet.timeout, to give up on the server.
_MARGIN = 0.05


class _Failure:
    """The last exception of a key's loaders, for as long as the key has callers.

    With a server, a load may begin and fail before a waiter has come to listen for its end.
    """

    error: Exception | None = None


_failures: weakref.WeakValueDictionary[Place, _Failure] = weakref.WeakValueDictionary()


def _deadline(timeout: Duration | None, server_timeout: float | None) -> float:
    seconds = threading.TIMEOUT_MAX if timeout is None else milliseconds(timeout) / 1000
    # A claim does not tell a wait for the server from one for a load, and only that may time out.
    least = 0 if server_timeout is None else server_timeout + _MARGIN
    return time.monotonic() + max(seconds, least)


def _timed_out() -> WaitTimeoutError:
    return WaitTimeoutError("the wait for another caller's load reached its limit", "timed_out")


def _refuse_to_wait_for_self(place: Place) -> None:
    if any(outer == place and claim.loading for outer, claim in _enclosing.get()):
        raise DeadlockError("a loader asked for its own key", "deadlock")


def _is_a_loader_thread() -> bool:
    return has_own_thread() and any(claim.loading for _, claim in _enclosing.get())


def _collect(claim: Claim, failure: _Failure | None) -> None:
    try:
        return claim.collect()
    except Error as error:
        if failure is None or failure.error is None or error.reason != "load_failed":
            raise
    raise failure.error


def _fail(claim: Claim, failure: _Failure | None, error: Exception) -> bool:
    if failure is not None:
        failure.error = error
    return claim.fail(error)


def _wait_for_local_load(claim: Claim, deadline: float) -> bool:
    ready = threading.Lock()
    ready.acquire()
    claim.when_ready(ready.release)
    if _is_a_loader_thread():
        # The library finds a circle of loaders only among the threads that wait in it.
        while ready.locked() and (seconds := min(time_left(deadline), LONGEST_BLOCK)) > 0:
            if claim.block(math.ceil(seconds * 1000)):
                break
    return ready.acquire(timeout=time_left(deadline))


async def _await_local_load(claim: Claim, deadline: float) -> bool:
    import asyncio  # Here, since it takes longer to import than the rest of the package.

    ready: asyncio.Future[None] = asyncio.get_running_loop().create_future()
    claim.when_ready(waker(partial(ready.set_result, None)))
    await asyncio.wait([ready], timeout=time_left(deadline))
    return ready.done()


def _refuse_to_stop_own_loop(place: Place) -> None:
    if (place, threading.get_ident()) in _on_loops.copy().values():
        message = "a blocking call would stop the event loop that is loading its key"
        raise DeadlockError(message, "deadlock")


def finish(
    claim: Claim,
    place: Place,
    loader: Callable[[], object],
    options: Callable[[], PutOptions],
    timeout: Duration | None,
    server_timeout: float | None,
) -> Any:
    """Waits for the claim's value or loads it. An interrupted load passes to a waiter."""
    outer = _enclosing.get()
    failure = None if server_timeout is None else _failures.setdefault(place, _Failure())
    try:
        chosen, deadline = options(), _deadline(timeout, server_timeout)
        while claim.waiting:
            _refuse_to_wait_for_self(place)
            _refuse_to_stop_own_loop(place)
            if not (_wait_for_local_load if server_timeout is None else wait)(claim, deadline):
                raise _timed_out()
            _collect(claim, failure)
        if claim.loading:
            _enclosing.set((*outer, (place, claim)))
            try:
                claim.complete(loader(), chosen)
            except Exception as error:
                if not _fail(claim, failure, error):
                    raise
        return claim.value
    finally:
        claim.close()
        del failure  # Or it would be in a cycle with the exception's traceback.
        _enclosing.set(outer)


async def finish_async(
    claim: Claim,
    place: Place,
    loader: Callable[[], Awaitable[object]],
    options: Callable[[], PutOptions],
    timeout: Duration | None,
    server_timeout: float | None,
) -> Any:
    """As `finish`. The load runs in the caller's task. If that is cancelled, a waiter loads."""
    restore = _enclosing.set((*_enclosing.get(), (place, claim)))
    failure = None if server_timeout is None else _failures.setdefault(place, _Failure())
    try:
        chosen, deadline = options(), _deadline(timeout, server_timeout)
        while claim.waiting:
            _refuse_to_wait_for_self(place)
            if not await (_await_local_load if server_timeout is None else wait_async)(
                claim, deadline
            ):
                raise _timed_out()
            _collect(claim, failure)
        if claim.loading:
            _on_loops[claim] = (place, threading.get_ident())
            try:
                claim.complete(await loader(), chosen)
            except Exception as error:
                if not _fail(claim, failure, error):
                    raise
        return claim.value
    finally:
        _on_loops.pop(claim, None)
        claim.close()
        del failure  # Or it would be in a cycle with the exception's traceback.
        with suppress(ValueError):  # The collector ends an abandoned task in another context.
            _enclosing.reset(restore)
