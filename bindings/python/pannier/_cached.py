"""The decorator that keeps a function's results in a cache."""

import functools
import inspect
from collections.abc import Callable, Hashable, Iterable
from hashlib import blake2b
from operator import itemgetter
from types import CodeType, FunctionType
from typing import Any, Concatenate, NamedTuple, ParamSpec, Protocol, TypeVar, cast, overload

from . import _loading
from ._cache import Cache
from ._keys import CALL, Keys, unique_name
from ._native import Claim, encode_canonical, is_canonical
from ._settings import Duration, PutOptions, Tag, put_options
from ._waiting import has_own_thread

P = ParamSpec("P")
Q = ParamSpec("Q")
R = TypeVar("R")
R_co = TypeVar("R_co", covariant=True)
Args = tuple[Any, ...]
Tags = Tag | Iterable[Tag]

# Arguments that take more bytes than this are kept as a digest.
_LONGEST_ARGUMENTS = 512


class CacheInfo(NamedTuple):
    hits: int
    misses: int
    maxsize: None
    currsize: int


class CachedFunction(Protocol[P, R_co]):
    __name__: str

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R_co: ...

    @property
    def __wrapped__(self) -> Callable[P, R_co]: ...

    @overload
    def __get__(self, instance: None, owner: type, /) -> "CachedFunction[P, R_co]": ...
    @overload
    def __get__(
        self: "CachedFunction[Concatenate[Any, Q], R]", instance: object, owner: type, /
    ) -> "CachedFunction[Q, R]": ...

    def cache_info(self) -> CacheInfo:
        """A call that waits for another is a hit. Counting `currsize` looks at every key."""

    def cache_clear(self) -> None:
        """Erases this function's results and counts, and nothing else in the cache."""


class _LeftOut:
    """Stands for a parameter that was not given, where its default cannot."""


def _default(parameter: inspect.Parameter) -> object:
    if parameter.default is parameter.empty or type(parameter.default) is object:
        return _LeftOut
    # One that may change, such as a list that the function fills, would change the key.
    return parameter.default if isinstance(parameter.default, Hashable) else _LeftOut


def _binder(function: Callable[..., Any], typed: bool) -> Callable[[Args, dict[str, Any]], Args]:
    """Makes what gives a call's arguments in one order, however they were passed.

    Signature.bind takes several times as long as a hit. This need not reject a bad call, since
    that gets a key of its own, and then the function rejects it.
    """
    try:
        parameters = list(inspect.signature(function, follow_wrapped=False).parameters.values())
    except ValueError:
        parameters = []
    named = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    positional = sum(p.kind is not p.KEYWORD_ONLY for p in named)
    places = {p.name: place for place, p in enumerate(named) if p.kind is not p.POSITIONAL_ONLY}
    defaults = tuple((type(d), d) if typed else d for d in map(_default, named))

    def bind(args: Args, kwargs: dict[str, Any]) -> Args:
        if typed:
            args = tuple((type(value), value) for value in args)
            kwargs = {name: (type(value), value) for name, value in kwargs.items()}
        if not kwargs and len(args) <= positional:
            return args + defaults[len(args) :]
        given = min(len(args), positional)
        values = [*args[:given], *defaults[given:]]
        others = []
        for name, value in kwargs.items():
            if places.get(name, -1) >= given:
                values[places[name]] = value
            else:
                others.append((name, value))
        if others or len(args) > positional:
            values += (args[positional:], tuple(sorted(others, key=itemgetter(0))))
        return tuple(values)

    return bind


def _code_form(code: CodeType, keys: Keys) -> object:
    constants = (
        _code_form(c, keys) if isinstance(c, CodeType) else (type(c).__name__, _constant(c, keys))
        for c in code.co_consts
    )
    return code.co_code, code.co_names, tuple(constants)


def _constant(constant: object, keys: Keys) -> object:
    # A set's repr differs from one process to the next.
    return keys.form(constant) if isinstance(constant, frozenset) else repr(constant)


def _identity(
    function: Callable[..., Any], key: Callable[..., Any] | None, name: str | None, keys: Keys
) -> bytes:
    """The same in the next process where that is safe, so that a snapshot's results are found."""
    if name is not None:
        if not keys.take_name(identity := encode_canonical(("named", name))):
            raise ValueError(f"this cache already has a function named {name!r}")
        return identity
    parts = (function,) if key is None else (function, key)
    plain = all(isinstance(part, FunctionType) and part.__closure__ is None for part in parts)
    if not plain or "<" in function.__qualname__:
        return unique_name()
    code = tuple(_code_form(part.__code__, keys) for part in parts)
    identity = encode_canonical((function.__module__, function.__qualname__, code))
    return identity if keys.take_name(identity) else unique_name()


def _family(function: Callable[..., Any], name: str | None) -> bytes:
    """The same in every process and in every version of the function, which its identity is not."""
    named = function if hasattr(function, "__qualname__") else type(function)
    return encode_canonical(f"{named.__module__}:{named.__qualname__}" if name is None else (name,))


def _is_async(function: Callable[..., Any]) -> bool:
    return any(map(inspect.iscoroutinefunction, (function, type(function).__call__)))


class _Memo:
    """One function's part of a cache."""

    def __init__(
        self,
        cache: Cache[Any, Any],
        identity: bytes,
        family: bytes,
        arguments: Callable[[Args, dict[str, Any]], Args],
        options: Callable[[Args, dict[str, Any]], PutOptions],
    ) -> None:
        self._cache = cache
        self._prefix = self._cleared = CALL + blake2b(identity, digest_size=16).digest()
        if cache._in_fleet:
            # A clear must also reach processes that cannot share this one's results.
            self._cleared = CALL + blake2b(family, digest_size=8).digest()
            self._prefix = self._cleared + self._prefix.removeprefix(CALL)
        self._arguments = arguments
        self._options = options
        self._hits = self._misses = 0

    def info(self) -> CacheInfo:
        return CacheInfo(self._hits, self._misses, None, self._cache._count_prefix(self._prefix))

    def clear(self) -> None:
        self._cache._erase_prefix(self._cleared)
        self._hits = self._misses = 0

    def wrap(self, function: Callable[..., Any]) -> Callable[..., Any]:
        def wrapper(*args: Any, **kwargs: Any) -> Any:
            key = self._key(args, kwargs)
            found = self._cache._get_or_claim(key, has_own_thread())
            if type(found) is not Claim:
                self._hits += 1
                return found
            return self._finish(_loading.finish, found, key, function, args, kwargs)

        async def async_wrapper(*args: Any, **kwargs: Any) -> Any:
            key = self._key(args, kwargs)
            found = self._cache._get_or_claim(key, False)
            if type(found) is not Claim:
                self._hits += 1
                return found
            return await self._finish(_loading.finish_async, found, key, function, args, kwargs)

        return async_wrapper if _is_async(function) else wrapper

    def _key(self, args: Args, kwargs: dict[str, Any]) -> bytes:
        form = self._arguments(args, kwargs)
        encoded = encode_canonical(
            form if is_canonical(form) else self._cache._key_table.form(form)
        )
        if len(encoded) > _LONGEST_ARGUMENTS:
            encoded = b"#" + blake2b(encoded, digest_size=32).digest()
        return self._prefix + encoded

    def _finish(
        self,
        finish: Callable[..., Any],
        claim: Claim,
        key: bytes,
        function: Callable[..., Any],
        args: Args,
        kwargs: dict[str, Any],
    ) -> Any:
        # A caller that waits for another's load is a hit, even if that load then passes to it.
        if claim.loading:
            self._misses += 1
        else:
            self._hits += 1
        loader = functools.partial(function, *args, **kwargs)
        options = functools.partial(self._options, args, kwargs)
        if claim.waiting and self._cache._has_server:
            loader = functools.partial(self._load_after_asking, loader)
        place = (id(self._cache), key)
        return finish(claim, place, loader, options, None, self._cache._server_timeout)

    def _load_after_asking(self, loader: Callable[[], Any]) -> Any:
        """With a server every caller waits first, and only now proves to be a miss."""
        self._hits = max(self._hits - 1, 0)
        self._misses += 1
        return loader()


def cached(
    cache: Cache[Any, Any],
    *,
    ttl: Duration | None = None,
    tags: Tags | Callable[..., Tags] = (),
    key: Callable[..., object] | None = None,
    typed: bool = False,
    name: str | None = None,
) -> Callable[[Callable[P, R]], CachedFunction[P, R]]:
    """Keeps a plain or async function's results, each at the cost of the time that it took.

    Of the callers with equal arguments, one runs the function and the others wait. `key` and a
    callable `tags` are given the call's arguments; what `key` returns stands for them. With
    `typed`, 1 and 1.0 differ. `name` identifies the function across processes.
    """
    if not isinstance(cache, Cache):
        raise TypeError(f"cached() needs a pannier.Cache, not {type(cache).__name__}")
    fixed = put_options(None, ttl, () if callable(tags) else tags)

    def options(args: Args, kwargs: dict[str, Any]) -> PutOptions:
        return put_options(None, ttl, tags(*args, **kwargs)) if callable(tags) else fixed

    def decorate(function: Callable[P, R]) -> CachedFunction[P, R]:
        if key is None:
            arguments = _binder(function, typed)
        else:
            bind = _binder(lambda chosen: None, typed)

            def arguments(args: Args, kwargs: dict[str, Any], /) -> Args:
                return bind((key(*args, **kwargs),), {})

        identity = _identity(function, key, name, cache._key_table)
        memo = _Memo(cache, identity, _family(function, name), arguments, options)
        wrapper = functools.wraps(function)(memo.wrap(function))
        vars(wrapper).update(cache_info=memo.info, cache_clear=memo.clear)
        return cast(CachedFunction[P, R], wrapper)

    return decorate
