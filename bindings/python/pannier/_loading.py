"""One load for many callers: what follows when a key is missing. _async_loading.py awaits it."""

import math
import threading
import time
import weakref
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

from ._circles import Circle, Run, Waiter
from ._errors import DeadlockError, LoadTimeoutError, WaitTimeoutError
from ._native import Claim, Pin
from ._settings import Duration, PutOptions, milliseconds
from ._waiting import time_left, wait

# The seconds that the library may take, beyond fleet.timeout, to give up on the server.
_MARGIN = 0.05
# Nothing wakes a waiter when a lock age passes or a circle closes, so it looks this often.
POLL = 0.1
# The seconds for which a caller waits in what may be a circle, before it runs its own loader.
_DOUBT = 0.5


class Rules(NamedTuple):
    """How a caller loads. The times are in milliseconds."""

    timeout: int | None = None
    load_timeout: int | None = None
    unless: Callable[[Any], object] | None = None
    reentrant: bool = False

    @classmethod
    def checked(
        cls,
        timeout: Duration | None,
        load_timeout: Duration | None,
        unless: Callable[[Any], object] | None,
        reentrant: bool = False,
    ) -> "Rules":
        if unless is not None and not callable(unless):
            raise TypeError(f"unless must be callable, not {type(unless).__name__}")
        limit = None if load_timeout is None else milliseconds(load_timeout)
        if limit == 0:
            raise ValueError(f"load_timeout must be more than 0, not {load_timeout!r}")
        return cls(None if timeout is None else milliseconds(timeout), limit, unless, reentrant)


class _Callers:
    """What a key's callers share, for as long as it has any.

    The library carries no exception, and would keep a listener for each waiter that has given up.
    """

    def __init__(self) -> None:
        self.wakers: set[Callable[[], object]] = set()
        self.error: Exception | None = None
        self.stale: Pin | None = None  # What stands in for a load that timed out.


_callers: weakref.WeakValueDictionary[object, _Callers] = weakref.WeakValueDictionary()


class Load:
    """One caller's way from a claim to a value."""

    callers: _Callers

    def __init__(
        self, cache_id: int, server_timeout: float | None, claim: Claim, rules: Rules
    ) -> None:
        self.claim = claim
        self.rules = rules
        self.place = (cache_id, claim.key)
        self.has_server = server_timeout is not None
        self.callers = _callers.setdefault(self.place, _Callers())
        self._had_turn = claim.loading
        self._run: Run | None = None
        seconds = math.inf if rules.timeout is None else rules.timeout / 1000
        # A claim does not tell a wait for the server from one for a load. Only that may time out.
        least = 0 if server_timeout is None else server_timeout + _MARGIN
        self._began = time.monotonic()
        self.deadline = self._began + max(seconds, least)

    def refuse(self, result: object) -> bool:
        """Whether the result is one that only its own caller may have."""
        return False

    def on_loading(self) -> None:
        """Called as this caller's loader is about to run."""

    def finish(
        self,
        options: Callable[[], PutOptions],
        loader: Callable[..., object],
        args: tuple[Any, ...],
        kwargs: dict[str, Any],
    ) -> Any:
        """Waits for the value or loads it. An interrupted load passes to a waiter."""
        claim = self.claim
        try:
            chosen = options()
            if claim.waiting:
                self._wait()
            if claim.served:
                return claim.value
            # Called from this very frame, since a recursive function has it at each level.
            with self.start():
                try:
                    result = loader(*args, **kwargs)
                except Exception as error:
                    if self.fail(error):
                        return claim.value
                    raise
                return self.complete(result, chosen)
        finally:
            self.close()

    def _wait(self) -> None:
        ready = threading.Lock()

        def wake() -> None:
            with suppress(RuntimeError):  # It was awake.
                ready.release()

        waiter, wakers = Waiter(self.place), self.callers.wakers
        wakers.add(wake)
        try:
            with waiter.listed():
                while self.must_wait(waiter):
                    pause = min(time_left(self.deadline), POLL)
                    if self.has_server:
                        wait(self.claim, time.monotonic() + pause)
                    else:
                        ready.acquire(timeout=pause)
        except BaseException:  # Such as gevent's Timeout.
            self.claim.give_up()
            raise
        finally:
            wakers.discard(wake)

    def must_wait(self, waiter: Waiter) -> bool:
        """If not, the claim has been served, or else this caller is to run its loader."""
        claim = self.claim
        while claim.waiting:
            claim.collect()
            if claim.failed:
                self._take_failure()
            elif claim.waiting:
                return not self._leaves_circle(waiter) and not self._has_timed_out()
        return False

    def _take_failure(self) -> None:
        if self.callers.error is None:  # It came before this caller was among the others.
            self.claim.retry()
        elif self.callers.stale is None:
            raise self.callers.error
        else:
            self.claim.serve(self.callers.stale)

    def _leaves_circle(self, waiter: Waiter) -> bool:
        circle = waiter.circle()
        if circle is Circle.POSSIBLE and time.monotonic() - self._began < _DOUBT:
            return False
        # If a loader that ran to break a circle asks for the key too, there is no end to it.
        if circle is Circle.POSSIBLE and any(
            run.is_extra and run.place == self.place for run in waiter.enclosing()
        ):
            circle = Circle.CERTAIN
        if circle is Circle.CERTAIN and not self.rules.reentrant:
            message = "this call would wait for a loader that cannot end until it returns"
            raise DeadlockError(message, "deadlock")
        return circle is not Circle.NONE

    def _has_timed_out(self) -> bool:
        if time_left(self.deadline) > 0:
            return False
        if (stale := self.claim.give_up()) is None:
            message = "the wait for another caller's load reached its limit"
            raise WaitTimeoutError(message, "timed_out")
        self.claim.serve(stale)
        return True

    def start(self, is_async: bool = False) -> Run:
        self.on_loading()
        self._had_turn = self.claim.loading
        if self.claim.loading and self.rules.load_timeout is not None:
            self.claim.limit_lock_age(self.rules.load_timeout)
        self._run = Run(self.place, is_async, is_extra=not self.claim.loading)
        return self._run

    def complete(self, result: object, options: PutOptions) -> Any:
        claim, unless = self.claim, self.rules.unless
        if not claim.loading:
            return result
        if self.refuse(result):
            claim.withhold()
            return result
        # If the caller's own `unless` fails, closing the claim passes the load to a waiter.
        if unless is not None and unless(result):
            options = (options[0], 0, options[2])  # A lifetime that is over: shared, not stored.
        try:
            claim.complete(result, options)
        except Exception as error:
            if self.fail(error):
                return claim.value
            raise
        return result

    def fail(self, error: Exception) -> bool:
        """Returns whether a stale value stands in, which is then the claim's."""
        if not self.claim.loading:
            return False
        stale = self.claim.give_up() if isinstance(error, LoadTimeoutError) else None
        self.callers.error, self.callers.stale = error, stale
        self.claim.fail()
        if stale is not None and not self.claim.served:
            self.claim.serve(stale)
        return self.claim.served

    def close(self) -> None:
        self.claim.close()
        if self._run is not None:
            self._run.end()
        # Or it would be in a cycle with the exception's traceback.
        callers = vars(self).pop("callers", None)
        if callers is not None and self._had_turn:
            for wake in callers.wakers.copy():
                wake()
