"""Lets the frameworks' backends be written once, as coroutines, for callers of both kinds."""

from collections.abc import Coroutine
from typing import Any, TypeVar

from ._cache import Cache

T = TypeVar("T")


class AsyncCalls:
    """The cache's calls that may take long, in forms that leave the event loop running."""

    def __init__(self, cache: Cache[str, Any]) -> None:
        self.cache = cache
        self.get_through, self.get_with_token = cache.aget_through, cache.aget_with_token
        self.set, self.touch, self.increment = cache.aset, cache.atouch, cache.aincrement
        self.sync = cache.async_sync

    async def clear(self) -> None:
        import asyncio  # Here, since it takes longer to import than the rest of the package.

        await asyncio.to_thread(self.cache.clear)


class BlockingCalls:
    """The same calls, as coroutines that block and never suspend. So `run` can finish them."""

    def __init__(self, cache: Cache[str, Any]) -> None:
        self.cache = cache

    async def get_through(self, key: str, default: Any) -> Any:
        return self.cache.get_through(key, default)

    async def get_with_token(self, key: str, default: Any) -> tuple[Any, int]:
        return self.cache.get_with_token(key, default)

    async def set(self, key: str, value: Any, **options: Any) -> bool:
        return self.cache.set(key, value, **options)

    async def touch(self, key: str, ttl: float) -> bool:
        return self.cache.touch(key, ttl)

    async def increment(self, key: str, delta: int, **options: Any) -> int:
        return self.cache.increment(key, delta, **options)

    async def sync(self, timeout: str) -> None:
        self.cache.sync(timeout)

    async def clear(self) -> None:
        self.cache.clear()


def run(coroutine: Coroutine[Any, Any, T]) -> T:
    """The result of a coroutine that awaits only BlockingCalls. It needs no event loop."""
    try:
        coroutine.send(None)
    except StopIteration as end:
        result: T = end.value
        return result
    raise AssertionError("a blocking call was suspended")
