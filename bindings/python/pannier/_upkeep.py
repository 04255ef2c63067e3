"""What open caches need from the process: a maintenance thread, and a last flush at exit."""

import atexit
import os
import threading
import weakref
from contextlib import ExitStack, suppress
from typing import Any

from ._errors import ClosedError
from ._native import Store

_open: set["Upkeep"] = set()


class Upkeep:
    """Looks after a cache until it is closed or collected.

    With an `interval`, a Python thread maintains the cache. That is for caches with a hook: the
    library's own thread could not safely call Python across a fork or at exit.
    """

    def __init__(self, cache: Store[Any, Any], interval: float) -> None:
        self._interval = min(interval, threading.TIMEOUT_MAX / 2)
        self._cache = weakref.ref(cache, lambda _: self.stop())
        self.start()
        _open.add(self)

    def start(self) -> None:
        # Not an Event, since a finaliser may set that while its own thread holds the Event's lock.
        self._running = threading.Lock()
        self._running.acquire()
        if self._interval:
            threading.Thread(target=self._run, name="pannier-upkeep", daemon=True).start()

    def stop(self) -> None:
        _open.discard(self)
        with suppress(RuntimeError):  # It had stopped.
            self._running.release()

    def flush(self) -> None:
        if (cache := self._cache()) is not None:
            with suppress(ClosedError):
                cache.stop_trace()

    def _run(self) -> None:
        with suppress(ClosedError):
            while not self._running.acquire(timeout=self._interval):
                if (cache := self._cache()) is not None:
                    cache.maintain()
                del cache


def _flush_all() -> None:
    """A cache that a daemon thread holds is never collected, and its trace would lack its end."""
    with ExitStack() as flushes:
        for upkeep in _open.copy():
            flushes.callback(upkeep.flush)


def _restart_all() -> None:
    for upkeep in _open.copy():
        upkeep.start()


atexit.register(_flush_all)
os.register_at_fork(after_in_child=_restart_all)
