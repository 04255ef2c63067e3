"""Opens each of Django's caches once for the process."""

import os
import threading
from typing import Any, NamedTuple

from django.core.cache.backends.base import InvalidCacheBackendError
from django.utils.module_loading import import_string

from ._backend import Backend, open_cache
from ._backend_calls import AsyncCalls, BlockingCalls
from ._cache import Cache
from ._errors import SettingsError


class Opened(NamedTuple):
    location: str
    options: dict[str, Any]
    blocking: Backend
    asynchronous: Backend


class _Registry:
    """The process's caches. Django makes a backend for each thread and each async context."""

    def __init__(self) -> None:
        self._opened: list[Opened] = []  # No dict, since options need not be hashable.
        self._renew_lock()
        os.register_at_fork(after_in_child=self._renew_lock)

    def _renew_lock(self) -> None:
        self._lock = threading.RLock()

    def find(self, location: str, options: dict[str, Any]) -> Opened | None:
        for opened in self._opened:
            if opened.location == location and opened.options == options:
                return opened
        return None

    def open(self, location: str, options: dict[str, Any]) -> Opened:
        with self._lock:
            if (opened := self.find(location, options)) is None:
                cache = _open_cache(location, options)
                backends = Backend(BlockingCalls(cache)), Backend(AsyncCalls(cache))
                self._opened.append(opened := Opened(location, options, *backends))
            return opened


registry = _Registry()


def _open_cache(location: str, options: dict[str, Any]) -> Cache[str, Any]:
    if (serializer := options.get("serializer")) is not None:
        serializer = import_string(serializer) if isinstance(serializer, str) else serializer
        options = {**options, "serializer": serializer() if callable(serializer) else serializer}
    try:
        return open_cache(location, options)
    except SettingsError as error:
        message = f"The LOCATION or OPTIONS of a PannierCache are wrong: {error}"
        raise InvalidCacheBackendError(message) from error
