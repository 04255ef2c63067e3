"""What the backends for Django and Flask-Caching share: a cache with those frameworks' habits.

Their applications take a write for done when the call returns, and take a value that cannot be
stored or read for a miss.
"""

import logging
import math
import pickle
import re
from collections.abc import Awaitable, Iterable, Mapping
from contextlib import suppress
from typing import Any

from ._backend_calls import AsyncCalls, BlockingCalls
from ._cache import Cache
from ._errors import (
    Error,
    NotANumberError,
    NotFleetWideError,
    RefusedError,
    UnavailableError,
    WaitTimeoutError,
)

MISSING: Any = object()

# A server would drop a value that has no lifetime after a day.
_FOREVER_ON_A_SERVER = 10 * 365 * 24 * 3600.0

_USUAL_DECODING_ERRORS = (
    AttributeError,
    EOFError,
    ImportError,
    LookupError,
    pickle.PickleError,
    TypeError,
    ValueError,
)

_logger = logging.getLogger("pannier")


def open_cache(settings: str | None, options: Mapping[str, Any]) -> Cache[str, Any]:
    """`options` are keywords of Cache. The budget may be among them, or in the settings string."""
    keywords = dict(options)
    budget = keywords.pop("budget", None)
    if settings and budget is not None:
        settings = f'{settings} budget="{budget}"'
    return Cache(settings or budget, **keywords)


class Backend:
    """A `ttl` is in seconds. It may be math.inf, and at 0 or less the value has expired already."""

    def __init__(self, calls: AsyncCalls | BlockingCalls) -> None:
        self._calls = calls
        self.cache = calls.cache
        self.has_ring = re.search(r'(^| )fleet="?host:', self.cache.settings) is not None
        self._has_server = "fleet" in self.cache.stats() and not self.has_ring
        timeout = re.search(r"(?:^| )fleet\.timeout=(\S+)", self.cache.settings)
        self._timeout = timeout[1] if timeout else "100ms"
        self._server_was_late = False

    async def sync(self) -> bool:
        """Whether the server has this process's writes, and this process has the others'."""
        if not self._has_server:
            return True
        # Unlike the other calls, a sync would wait its full time in every request of an outage.
        if self._server_was_late and self.cache.stats()["fleet"]["state"] != "live":
            return False
        try:
            await self._calls.sync(self._timeout)
        except WaitTimeoutError:
            _logger.warning("The fleet's server did not answer within %s", self._timeout)
            self._server_was_late = True
            return False
        self._server_was_late = False
        return True

    async def get(self, key: str, default: Any) -> Any:
        return await self._read(key, self._calls.get_through(key, default), default)

    async def has(self, key: str) -> bool:
        return key in self.cache or await self.get(key, MISSING) is not MISSING

    async def set(self, key: str, value: Any, ttl: float) -> bool:
        return not await self.set_many({key: value}, ttl)

    async def set_many(self, items: Mapping[str, Any], ttl: float) -> list[str]:
        """Returns the keys that were refused, or all if the server has not acknowledged them."""
        if ttl <= 0:
            return [] if await self.delete_many(items) else list(items)
        refused = self.cache.set_many(items, ttl=self._lifetime(ttl))
        return refused if await self.sync() else list(items)

    async def add(self, key: str, value: Any, ttl: float) -> bool:
        """Raises UnavailableError if the server does not say whether the key was free."""
        try:
            return await self._calls.set(key, value, ttl=self._lifetime(ttl), if_absent=True)
        except RefusedError as error:
            return error.reason == "expired"

    async def touch(self, key: str, ttl: float) -> bool:
        if ttl <= 0:
            return await self.delete(key)
        try:
            found = await self._calls.touch(key, self._lifetime(ttl))
        except (RefusedError, UnavailableError):
            return False
        return await self.sync() and found

    async def increment(self, key: str, delta: Any, ttl_if_new: float | None = None) -> Any:
        """Keeps the value's lifetime. Without `ttl_if_new`, a missing key gives MISSING."""
        options: dict[str, Any] = {"if_present": True}
        if ttl_if_new is not None:
            options = {"ttl": self._lifetime(ttl_if_new)}
        if isinstance(delta, int):
            try:
                with suppress(NotANumberError, OverflowError):
                    return await self._calls.increment(key, delta, **options)
            except KeyError:
                return MISSING
        return await self._increment_in_python(key, delta, options)

    async def delete(self, key: str) -> bool:
        """Whether the key had a value. Of the workers on a server, only one is told that it had."""
        if self._has_server:
            # A plain delete tells only what this process held. A put that has expired already
            # also takes the old value away, and the server judges its condition.
            try:
                await self._calls.set(key, b"", ttl=0, if_present=True)
            except RefusedError as error:
                return error.reason == "expired"
            except (NotFleetWideError, UnavailableError):
                pass
        # Workers may hold a value that the server does not.
        found = self.cache.delete(key)
        await self.sync()
        return found

    async def delete_many(self, keys: Iterable[str]) -> bool:
        self.cache.delete_many(keys)
        return await self.sync()

    async def clear(self) -> bool:
        await self._calls.clear()
        return await self.sync()

    def _lifetime(self, ttl: float) -> float:
        return _FOREVER_ON_A_SERVER if ttl == math.inf and self._has_server else ttl

    async def _read(self, key: str, reading: Awaitable[Any], miss: Any) -> Any:
        try:
            return await reading
        except (Error, MemoryError):
            raise
        except Exception as error:
            # It may instead be from a signal's handler, such as a task queue's time limit.
            if not isinstance(error, _USUAL_DECODING_ERRORS) and not self._fails_to_decode(key):
                raise
            # The key is left out, since a session's is a secret.
            _logger.warning("Deleting a cached value that cannot be read", exc_info=True)
            self.cache.delete(key)  # Or no `add` could replace it.
            return miss

    def _fails_to_decode(self, key: str) -> bool:
        try:
            self.cache.get(key)
        except Exception:
            return True
        return False

    async def _increment_in_python(self, key: str, delta: Any, options: dict[str, Any]) -> Any:
        """For what is no 64-bit counter: a float, a Decimal, or an int in a serializer's form."""
        while True:
            reading = self._calls.get_with_token(key, MISSING)
            value, token = await self._read(key, reading, (MISSING, 0))
            if value is MISSING and "if_present" in options:
                return MISSING
            total = delta if value is MISSING else value + delta
            if await self._calls.set(key, total, if_token=token, keep_ttl=True, **options):
                return total
