"""The decorator that keeps a function's results in a cache."""

import functools
from collections.abc import Callable, Iterable
from typing import Any, Concatenate, ParamSpec, Protocol, TypeVar, cast, overload

from ._cache import Cache
from ._memo import CacheInfo, Memo, Miss, Parameters, Tags, is_async
from ._native import Claim
from ._settings import Duration

P = ParamSpec("P")
Q = ParamSpec("Q")
R = TypeVar("R")
R_co = TypeVar("R_co", covariant=True)


class _Controls(Protocol):
    __name__: str

    def cache_info(self) -> CacheInfo:
        """A call that waits for another is a hit. Counting `currsize` looks at every key."""

    def cache_clear(self) -> None:
        """Erases this function's results and counts, and nothing else in the cache."""

    def cache_invalidate(self, /, *args: Any, **kwargs: Any) -> bool:
        """Erases a call's result, and returns whether it was there. A method needs its `self`."""

    def cache_parameters(self) -> dict[str, Any]:
        """The arguments of `cached`, and a `maxsize` of None as in functools."""


class _CachedMethod(_Controls, Protocol[P, Q, R_co]):
    """A type checker cannot tell a static method here, so the first argument may be left out."""

    @overload
    def __call__(self, *args: Q.args, **kwargs: Q.kwargs) -> R_co: ...
    @overload
    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R_co: ...

    @property
    def __wrapped__(self) -> Callable[P, R_co]: ...


class CachedFunction(_Controls, Protocol[P, R_co]):
    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R_co: ...

    @property
    def __wrapped__(self) -> Callable[P, R_co]: ...

    @overload
    def __get__(
        self: "CachedFunction[Concatenate[Any, Q], R]", instance: object, owner: type, /
    ) -> _CachedMethod[P, Q, R]: ...
    @overload
    def __get__(self, instance: object, owner: type, /) -> "CachedFunction[P, R_co]": ...


def _wrap(memo: Memo) -> Callable[..., Any]:
    """Makes a true function, which frameworks and `inspect` know how to treat."""

    def wrapper(*args: Any, **kwargs: Any) -> Any:
        found = memo.find(args, kwargs)
        if type(found) is not Claim:
            return found
        miss = Miss(memo, found, args, kwargs)
        return miss.finish(miss.options, memo.function, args, kwargs)

    async def async_wrapper(*args: Any, **kwargs: Any) -> Any:
        found = memo.find(args, kwargs)
        if type(found) is not Claim:
            return found
        return await Miss(memo, found, args, kwargs).finish_async()

    def either_wrapper(*args: Any, **kwargs: Any) -> Any:
        return memo.call_async(args, kwargs) if memo.proved_async else wrapper(*args, **kwargs)

    if is_async(memo.function):
        return async_wrapper
    return either_wrapper if memo.may_be_async else wrapper


def cached(
    cache: Cache[Any, Any],
    *,
    ttl: Duration | None = None,
    tags: Tags | Callable[..., Tags] = (),
    key: Callable[..., object] | None = None,
    typed: bool = False,
    name: str | None = None,
    ignore: str | Iterable[str] = (),
    unless: Callable[[Any], object] | None = None,
    timeout: Duration | None = None,
    load_timeout: Duration | None = None,
    reentrant: bool = False,
) -> Callable[[Callable[P, R]], CachedFunction[P, R]]:
    """Keeps a plain or async function's results, each at the cost of the time that it took.

    Of the callers with equal arguments, one runs the function and the others wait. `key` and a
    callable `tags` are given the call's arguments; what `key` returns stands for them. `ignore`
    names parameters to leave out of the key. With `typed`, 1 and 1.0 differ. `name` identifies the
    function across processes. With `reentrant`, a call that would wait for itself runs instead.
    `unless`, `timeout` and `load_timeout` are as in Cache.get_or_load.
    """
    if not isinstance(cache, Cache):
        raise TypeError(f"cached() needs a pannier.Cache, not {type(cache).__name__}")
    ignored = (ignore,) if isinstance(ignore, str) else tuple(sorted(ignore))
    if ignored and key is not None:
        raise TypeError("give key= or ignore=, and not both")
    if not callable(tags) and not isinstance(tags, str | bytes):
        tags = tuple(tags)
    given = Parameters(
        ttl, tags, key, typed, name, ignored, unless, timeout, load_timeout, reentrant
    )
    given.rules(), given.fixed_options()  # So that a bad one is named here.

    def decorate(function: Callable[P, R]) -> CachedFunction[P, R]:
        memo = Memo(cache, function, given)
        wrapper = functools.wraps(function)(_wrap(memo))
        vars(wrapper).update(
            cache_info=memo.info,
            cache_clear=memo.clear,
            cache_invalidate=memo.invalidate,
            cache_parameters=memo.parameters,
        )
        return cast(CachedFunction[P, R], wrapper)

    return decorate
