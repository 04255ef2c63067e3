"""A cache backend for Django. `LOCATION` is the settings string."""

import asyncio
import functools
import logging
import math
from collections.abc import Iterable, Mapping
from typing import Any

from django.core.cache.backends.base import DEFAULT_TIMEOUT, BaseCache, InvalidCacheBackendError

from ._backend import MISSING, Backend
from ._backend_calls import run
from ._cache import Cache
from ._django_caches import registry
from ._errors import NotFleetWideError, UnavailableError

__all__ = ["PannierCache"]

# How the keys of both session engines, `cache` and `cached_db`, start.
_SESSION_PREFIX = "django.contrib.sessions.cache"
# The OPTIONS that are no keywords of Cache. The budget does the job of Django's two.
_OTHER_OPTIONS = {"CULL_FREQUENCY", "MAX_ENTRIES", "consistent_reads"}
# The misses of one `aget_many` that ask the server together.
_READS_AT_ONCE = 256


def _is_session(key: Any) -> bool:
    return isinstance(key, str) and key.startswith(_SESSION_PREFIX)


@functools.cache
def _warn_of_sessions_on_a_ring() -> None:
    logging.getLogger("pannier").warning(
        "On a ring, only the worker that made a session can find it. "
        "Give the fleet a server, or use the session engine cached_db."
    )


class PannierCache(BaseCache):  # type: ignore[misc]
    """All the backends of a process that have the same LOCATION and OPTIONS use one cache.

    It opens at the first call and lasts as long as the process, so `close` has nothing to do.
    """

    def __init__(self, location: str, params: dict[str, Any]) -> None:
        super().__init__(params)
        if not isinstance(location, str | int):
            kind = type(location).__name__
            message = f"The LOCATION of a PannierCache must be a settings string, not {kind}"
            raise InvalidCacheBackendError(message)
        options = params.get("OPTIONS", {})
        self._location = str(location)
        self._options = {name: options[name] for name in options if name not in _OTHER_OPTIONS}
        self._consistent_reads = bool(options.get("consistent_reads"))
        self._opened = registry.find(self._location, self._options)

    @property
    def cache(self) -> Cache[str, Any]:
        """The pannier.Cache itself, for its statistics and its other calls."""
        return self._blocking().cache

    def get_backend_timeout(self, timeout: Any = DEFAULT_TIMEOUT) -> float:
        """The lifetime in seconds."""
        seconds = self.default_timeout if timeout is DEFAULT_TIMEOUT else timeout
        return math.inf if seconds is None else float(seconds)

    def get(self, key: Any, default: Any = None, version: int | None = None) -> Any:
        return run(self._get(self._blocking(), key, default, version))

    async def aget(self, key: Any, default: Any = None, version: int | None = None) -> Any:
        return await self._get(await self._asynchronous(), key, default, version)

    def get_many(self, keys: Iterable[Any], version: int | None = None) -> dict[Any, Any]:
        backend, names = self._blocking(), self._names(keys, version)
        run(self._catch_up(backend, names.values()))
        found = {key: run(backend.get(name, MISSING)) for name, key in names.items()}
        return {key: value for key, value in found.items() if value is not MISSING}

    async def aget_many(self, keys: Iterable[Any], version: int | None = None) -> dict[Any, Any]:
        backend, names = await self._asynchronous(), self._names(keys, version)
        await self._catch_up(backend, names.values())
        found = {name: await backend.get(name, MISSING) for name in names if name in backend.cache}
        others = [name for name in names if name not in found]
        for first in range(0, len(others), _READS_AT_ONCE):
            batch = others[first : first + _READS_AT_ONCE]
            values = await asyncio.gather(*(backend.get(name, MISSING) for name in batch))
            found.update(zip(batch, values, strict=True))
        return {key: found[name] for name, key in names.items() if found[name] is not MISSING}

    def has_key(self, key: Any, version: int | None = None) -> bool:
        return run(self._has_key(self._blocking(), key, version))

    async def ahas_key(self, key: Any, version: int | None = None) -> bool:
        return await self._has_key(await self._asynchronous(), key, version)

    def set(
        self, key: Any, value: Any, timeout: Any = DEFAULT_TIMEOUT, version: int | None = None
    ) -> None:
        name, ttl = self.make_and_validate_key(key, version), self.get_backend_timeout(timeout)
        run(self._blocking().set(name, value, ttl))

    async def aset(
        self, key: Any, value: Any, timeout: Any = DEFAULT_TIMEOUT, version: int | None = None
    ) -> None:
        name, ttl = self.make_and_validate_key(key, version), self.get_backend_timeout(timeout)
        await (await self._asynchronous()).set(name, value, ttl)

    def set_many(
        self, data: Mapping[Any, Any], timeout: Any = DEFAULT_TIMEOUT, version: int | None = None
    ) -> list[Any]:
        return run(self._set_many(self._blocking(), data, timeout, version))

    async def aset_many(
        self, data: Mapping[Any, Any], timeout: Any = DEFAULT_TIMEOUT, version: int | None = None
    ) -> list[Any]:
        return await self._set_many(await self._asynchronous(), data, timeout, version)

    def add(
        self, key: Any, value: Any, timeout: Any = DEFAULT_TIMEOUT, version: int | None = None
    ) -> bool:
        return run(self._add(self._blocking(), key, value, timeout, version))

    async def aadd(
        self, key: Any, value: Any, timeout: Any = DEFAULT_TIMEOUT, version: int | None = None
    ) -> bool:
        return await self._add(await self._asynchronous(), key, value, timeout, version)

    def get_or_set(
        self, key: Any, default: Any, timeout: Any = DEFAULT_TIMEOUT, version: int | None = None
    ) -> Any:
        return run(self._get_or_set(self._blocking(), key, default, timeout, version))

    async def aget_or_set(
        self, key: Any, default: Any, timeout: Any = DEFAULT_TIMEOUT, version: int | None = None
    ) -> Any:
        return await self._get_or_set(await self._asynchronous(), key, default, timeout, version)

    def touch(self, key: Any, timeout: Any = DEFAULT_TIMEOUT, version: int | None = None) -> bool:
        name, ttl = self.make_and_validate_key(key, version), self.get_backend_timeout(timeout)
        return run(self._blocking().touch(name, ttl))

    async def atouch(
        self, key: Any, timeout: Any = DEFAULT_TIMEOUT, version: int | None = None
    ) -> bool:
        name, ttl = self.make_and_validate_key(key, version), self.get_backend_timeout(timeout)
        return await (await self._asynchronous()).touch(name, ttl)

    def incr(self, key: Any, delta: Any = 1, version: int | None = None) -> Any:
        return run(self._incr(self._blocking(), key, delta, version))

    async def aincr(self, key: Any, delta: Any = 1, version: int | None = None) -> Any:
        return await self._incr(await self._asynchronous(), key, delta, version)

    def delete(self, key: Any, version: int | None = None) -> bool:
        return run(self._blocking().delete(self.make_and_validate_key(key, version)))

    async def adelete(self, key: Any, version: int | None = None) -> bool:
        return await (await self._asynchronous()).delete(self.make_and_validate_key(key, version))

    def delete_many(self, keys: Iterable[Any], version: int | None = None) -> None:
        run(self._blocking().delete_many(self._names(keys, version)))

    async def adelete_many(self, keys: Iterable[Any], version: int | None = None) -> None:
        await (await self._asynchronous()).delete_many(self._names(keys, version))

    def clear(self) -> None:
        run(self._blocking().clear())

    async def aclear(self) -> None:
        await (await self._asynchronous()).clear()

    # What the two forms of a call share.

    def _blocking(self) -> Backend:
        if self._opened is None:
            self._opened = registry.open(self._location, self._options)
        return self._opened.blocking

    async def _asynchronous(self) -> Backend:
        if self._opened is None:  # Opening waits for the server.
            self._opened = await asyncio.to_thread(registry.open, self._location, self._options)
        return self._opened.asynchronous

    def _names(self, keys: Iterable[Any], version: int | None) -> dict[str, Any]:
        """The caller's keys, by their names in the cache."""
        return {self.make_and_validate_key(key, version): key for key in keys}

    async def _catch_up(self, backend: Backend, keys: Iterable[Any]) -> None:
        """A request must find its session as the last one left it, in whichever worker."""
        if self._consistent_reads or any(map(_is_session, keys)):
            await backend.sync()

    async def _get(self, backend: Backend, key: Any, default: Any, version: int | None) -> Any:
        name = self.make_and_validate_key(key, version)
        await self._catch_up(backend, [key])
        return await backend.get(name, default)

    async def _has_key(self, backend: Backend, key: Any, version: int | None) -> bool:
        name = self.make_and_validate_key(key, version)
        await self._catch_up(backend, [key])
        return await backend.has(name)

    async def _set_many(
        self, backend: Backend, data: Mapping[Any, Any], timeout: Any, version: int | None
    ) -> list[Any]:
        names = self._names(data, version)
        items = {name: data[key] for name, key in names.items()}
        failed = await backend.set_many(items, self.get_backend_timeout(timeout))
        return [names[name] for name in failed]

    async def _add(
        self, backend: Backend, key: Any, value: Any, timeout: Any, version: int | None
    ) -> bool:
        name, ttl = self.make_and_validate_key(key, version), self.get_backend_timeout(timeout)
        if backend.has_ring and _is_session(key):
            _warn_of_sessions_on_a_ring()
        try:
            return await backend.add(name, value, ttl)
        except UnavailableError:
            if _is_session(key):
                raise  # Django would take False for a collision, and try 10,000 other keys.
            return False

    async def _get_or_set(
        self, backend: Backend, key: Any, default: Any, timeout: Any, version: int | None
    ) -> Any:
        if (value := await self._get(backend, key, MISSING, version)) is not MISSING:
            return value
        name, ttl = self.make_key(key, version), self.get_backend_timeout(timeout)
        value = default() if callable(default) else default
        try:
            await backend.add(name, value, ttl)
        except (NotFleetWideError, UnavailableError):  # No server can judge the condition.
            await backend.set(name, value, ttl)
        return await backend.get(name, value)

    async def _incr(self, backend: Backend, key: Any, delta: Any, version: int | None) -> Any:
        total = await backend.increment(self.make_and_validate_key(key, version), delta)
        if total is MISSING:
            raise ValueError(f"Key '{key}' not found")
        return total
