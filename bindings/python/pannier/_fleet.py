"""The calls that a fleet adds, and the asyncio forms of those that may wait for its server."""

from collections.abc import Iterable
from typing import Any, TypeVar, overload

from ._access import (
    ABSENT,
    IF_PRESENT,
    Access,
    K,
    V,
    checked_delta,
    checked_ttl,
    set_flags,
)
from ._native import Pending
from ._settings import Duration, Tag, milliseconds, put_options
from ._waiting import answer, answer_async

T = TypeVar("T")


def _with_token(pending: Pending, default: Any) -> tuple[Any, int]:
    return pending.value(default), pending.number % 2**64


class FleetAccess(Access[K, V]):
    @overload
    def get_through(self, key: K) -> V | None: ...
    @overload
    def get_through(self, key: K, default: V | T) -> V | T: ...
    def get_through(self, key: K, default: Any = None) -> Any:
        """As `get`, but a miss asks the fleet's server, and keeps what it finds."""
        if not self._has_server:
            return self.get(key, default)
        answer(pending := self._start_get_through(key))
        return pending.value(default)

    @overload
    async def aget_through(self, key: K) -> V | None: ...
    @overload
    async def aget_through(self, key: K, default: V | T) -> V | T: ...
    async def aget_through(self, key: K, default: Any = None) -> Any:
        """As `get_through`, for asyncio."""
        await answer_async(pending := self._start_get_through(key))
        return pending.value(default)

    def sync(self, timeout: Duration = 5) -> None:
        """Waits until the fleet has this cache's writes, and this cache has the fleet's."""
        answer(self._start_sync(milliseconds(timeout)))

    async def async_sync(self, timeout: Duration = 5) -> None:
        """As `sync`, for asyncio."""
        await answer_async(self._start_sync(milliseconds(timeout)))

    def _get_with_token_from_server(self, key: K, default: Any) -> tuple[Any, int]:
        """The native `get_with_token` passes its call on to this."""
        answer(pending := self._start_get_with_token(key))
        return _with_token(pending, default)

    @overload
    async def aget_with_token(self, key: K) -> tuple[V | None, int]: ...
    @overload
    async def aget_with_token(self, key: K, default: V | T) -> tuple[V | T, int]: ...
    async def aget_with_token(self, key: K, default: Any = None) -> tuple[Any, int]:
        """As `get_with_token`, for asyncio."""
        await answer_async(pending := self._start_get_with_token(key))
        return _with_token(pending, default)

    async def aset(
        self,
        key: K,
        value: V,
        *,
        cost: float | None = None,
        ttl: Duration | None = None,
        tags: Tag | Iterable[Tag] = (),
        if_absent: bool = False,
        if_value: V = ABSENT,
        if_present: bool = False,
        if_token: int | None = None,
        keep_ttl: bool = False,
        keep_tags: bool = False,
    ) -> bool:
        """As `set`, for asyncio."""
        flags = set_flags(if_absent, if_present, keep_ttl, keep_tags, if_token)
        options = put_options(cost, ttl, tags)
        if not self._goes_to_server(value):
            expected = () if if_value is ABSENT else (if_value,)
            return self._put(key, value, options, flags, expected, if_token or 0)
        for attempt in self._attempts(key, value, options, flags, if_value, if_token):
            if await answer_async(attempt):
                return True
        return False

    async def atouch(self, key: K, ttl: Duration) -> bool:
        """As `touch`, for asyncio."""
        return await answer_async(self._start_touch(key, checked_ttl(ttl)))

    async def aincrement(
        self,
        key: K,
        delta: int = 1,
        *,
        cost: float | None = None,
        ttl: Duration | None = None,
        tags: Tag | Iterable[Tag] = (),
        if_present: bool = False,
    ) -> int:
        """As `increment`, for asyncio."""
        step, flags = checked_delta(delta), IF_PRESENT if if_present else 0
        pending = self._start_increment(key, step, put_options(cost, ttl, tags), flags)
        if not await answer_async(pending):
            raise KeyError(key)
        return pending.number
