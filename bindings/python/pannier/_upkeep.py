"""What open caches need from the process: a maintenance thread, and a last flush at exit."""

import atexit
import json
import math
import os
import sys
import threading
import weakref
from contextlib import ExitStack, suppress
from typing import Any

from ._errors import ClosedError, WaitTimeoutError
from ._native import Store, turn_away_visitors
from ._waiting import answer

# At exit, a server that acknowledges no write for this long is given up on.
_PATIENCE_MS = 500

_open: set["Upkeep"] = set()


class Upkeep:
    """Looks after a cache until it is closed or collected.

    With an `interval`, a Python thread maintains the cache. That is for caches with a hook or
    live objects, whose calls and finalisers then run on one of Python's own threads.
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

    def send_writes(self) -> None:
        if (cache := self._cache()) is None or not cache._uses_server():
            return
        before = math.inf
        with suppress(ClosedError):
            while 0 < (queued := json.loads(cache._stats())["fleet"]["queued"]) < before:
                before = queued
                with suppress(WaitTimeoutError):
                    answer(cache._start_sync(_PATIENCE_MS))

    def _run(self) -> None:
        with suppress(ClosedError):
            while not self._running.acquire(timeout=self._interval):
                if (cache := self._cache()) is not None:
                    cache.maintain()
                del cache


def _flush_all() -> None:
    """A cache that a daemon thread holds is never collected, so it would lose its last writes."""
    with ExitStack() as flushes:
        flushes.callback(turn_away_visitors)
        for upkeep in _open.copy():
            flushes.callback(upkeep.flush)
            flushes.callback(upkeep.send_writes)


def _send_from_worker_process() -> None:
    """A child of multiprocessing runs no atexit handler. It does run those of threading."""
    multiprocessing = sys.modules.get("multiprocessing")
    if multiprocessing is not None and multiprocessing.parent_process() is not None:
        for upkeep in _open.copy():
            upkeep.send_writes()


def _restart_all() -> None:
    for upkeep in _open.copy():
        upkeep.start()


atexit.register(_flush_all)
with suppress(AttributeError, RuntimeError):  # The call is private, or Python is exiting already.
    threading._register_atexit(_send_from_worker_process)  # type: ignore[attr-defined]
os.register_at_fork(after_in_child=_restart_all)
