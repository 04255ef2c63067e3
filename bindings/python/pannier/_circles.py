"""Finds waits that could never end: loaders that wait for their own keys, or for each other's.

The library finds these only among threads that block in it, and cannot see tasks or greenlets.
"""

import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from enum import Enum, auto
from typing import Any

from ._waiting import has_own_thread

Place = tuple[int, bytes]  # A cache's id, and an encoded key.


class Circle(Enum):
    NONE = auto()
    CERTAIN = auto()
    # The caller has a loader's context, as a task or a callback that it started. Nothing tells
    # whether the loader waits for it.
    POSSIBLE = auto()
    # The loader is in another greenlet of this thread, and cannot go on while the caller blocks.
    SAME_THREAD = auto()


def _stack() -> int:
    """Identifies the running greenlet, or else the thread."""
    getcurrent = getattr(sys.modules.get("greenlet"), "getcurrent", None)
    if getcurrent is not None and (greenlet := getcurrent()).parent is not None:
        return id(greenlet)
    return threading.get_native_id()


class Run:
    """A loader from its turn until its end. It runs within a `with` block."""

    def __init__(self, place: Place, is_async: bool, is_extra: bool) -> None:
        self.place = place
        # An async loader's task, once that has started.
        self.task: Callable[[], object] | None = (lambda: None) if is_async else None
        self.is_extra = is_extra  # It runs beside the key's load, for one caller alone.
        self.stack = _stack()
        self.thread = threading.get_native_id()
        self.ended = False
        self.outer = _innermost.get()
        while self.outer is not None and self.outer.ended:
            self.outer = self.outer.outer
        self.depth: int = 0 if self.outer is None else self.outer.depth + 1
        if self.depth > sys.getrecursionlimit():  # Each async load starts on an empty stack.
            raise RecursionError("maximum recursion depth exceeded in cached calls")
        if not is_extra:
            _running[place] = self

    def held_up_by(self, surely: bool) -> Iterator["Waiter"]:
        """The waiting callers that this loader waits for, or with less certainty may."""
        labels: list[object] = [] if surely else [self]
        if self.task is None:
            labels.append(("on", self.stack))
        else:
            labels += [("blocks", self.stack), *_awaited_by(self.task())]
        for label in labels:
            yield from _waiters.get(label, set()).copy()

    def __enter__(self) -> None:
        self._restore = _innermost.set(self)

    def end(self) -> None:
        self.ended = True
        if _running.get(self.place) is self:
            _running.pop(self.place, None)

    def __exit__(self, *exception: object) -> None:
        self.end()
        with suppress(ValueError):  # The collector ends an abandoned task in another context.
            _innermost.reset(self._restore)
        del self._restore


class Waiter:
    """A caller that waits for a key. An async one has a task."""

    def __init__(self, place: Place, task: object = None) -> None:
        self.place = place
        self.blocks = task is None
        self.within = _innermost.get()
        self._labels: list[object] = [
            ("on", _stack()),
            ("blocks", _stack()) if self.blocks else id(task),
        ]
        for run in self.enclosing():
            self._labels.append(run)
            if run.task is not None and not run.is_extra:  # Its caller is listed, and leads on.
                break

    @contextmanager
    def listed(self) -> Iterator[None]:
        for label in self._labels:
            _waiters.setdefault(label, set()).add(self)
        try:
            yield
        finally:
            for label in self._labels:
                (listed := _waiters.get(label, set())).discard(self)
                if not listed:
                    _waiters.pop(label, None)

    def enclosing(self) -> Iterator[Run]:
        run = self.within
        while run is not None:
            if not run.ended:
                yield run
            run = run.outer

    def circle(self) -> Circle:
        if (run := _running.get(self.place)) is None:
            return Circle.NONE
        if self._is_reached(surely=True):
            return Circle.CERTAIN
        if self.blocks and run.thread == threading.get_native_id() and has_own_thread():
            return Circle.SAME_THREAD
        return Circle.POSSIBLE if self._is_reached(surely=False) else Circle.NONE

    def _is_reached(self, surely: bool) -> bool:
        """Whether the key's loader waits for this caller, perhaps through other loads."""
        places, seen = [self.place], {self.place}
        while places:
            if (run := _running.get(places.pop())) is None:
                continue
            for waiter in run.held_up_by(surely):
                if waiter is self:
                    return True
                if waiter.place not in seen:
                    seen.add(waiter.place)
                    places.append(waiter.place)
        return False


def _awaited_by(task: Any) -> set[int]:
    """The ids of a task, and of those that it awaits directly or through `gather`."""
    found, pending = set(), [task]
    while pending:
        if (future := pending.pop()) is not None and id(future) not in found:
            found.add(id(future))
            # Were asyncio to rename these, such circles would be only possible ones.
            pending += [getattr(future, "_fut_waiter", None), *getattr(future, "_children", ())]
    return found


def is_loading_here(place: Place) -> bool:
    return place in _running


def _forget_loads() -> None:
    _running.clear()
    _waiters.clear()


# The loader that the running code is a part of. Tasks that a loader starts inherit it.
_innermost: ContextVar[Run | None] = ContextVar("pannier_loader", default=None)
# The latest loader of each key.
_running: dict[Place, Run] = {}
# Each waiter is under its stack, its task and the loaders whose context it has.
_waiters: dict[object, set[Waiter]] = {}

os.register_at_fork(after_in_child=_forget_loads)
