"""One function's part of a cache: its keys, its counts, and what follows a miss."""

import inspect
import warnings
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine, Iterable, Iterator
from functools import partial
from hashlib import blake2b
from typing import Any, NamedTuple

from ._arguments import Args, ArgumentKeys, Binder, Kwargs
from ._cache import Cache
from ._errors import UncachedWarning
from ._identity import family_of, identity_of
from ._injected import Injected
from ._keys import CALL, OpaqueKey
from ._loading import Load, Rules
from ._native import Claim, Lookup, encode_canonical
from ._settings import Duration, PutOptions, Tag, put_options

Tags = Tag | Iterable[Tag]

# Arguments that take more bytes than this are kept as a digest. lookup.cc has it too.
_LONGEST_ARGUMENTS = 512


class CacheInfo(NamedTuple):
    hits: int
    misses: int
    maxsize: None
    currsize: int


class Parameters(NamedTuple):
    """Those of `cached`."""

    ttl: Duration | None
    tags: Tags | Callable[..., Tags]
    key: Callable[..., object] | None
    typed: bool
    name: str | None
    ignore: tuple[str, ...]
    unless: Callable[[Any], object] | None
    timeout: Duration | None
    load_timeout: Duration | None
    reentrant: bool

    def rules(self) -> Rules:
        return Rules.checked(self.timeout, self.load_timeout, self.unless, self.reentrant)

    def fixed_options(self) -> PutOptions:
        return put_options(None, self.ttl, () if callable(self.tags) else self.tags)


def is_async(function: Callable[..., Any]) -> bool:
    return any(map(inspect.iscoroutinefunction, (function, type(function).__call__)))


class Memo(Lookup):
    """The inherited `find` gives a call's result, or else a Claim."""

    def __init__(self, cache: Cache[Any, Any], function: Callable[..., Any], given: Parameters):
        self.cache, self.function, self.given = cache, function, given
        self.rules, self._options = given.rules(), given.fixed_options()
        self.misses = 0
        self._keys = ArgumentKeys(cache._key_table.tokens)
        self._bind = Binder(function if given.key is None else _chosen, given.typed, given.ignore)
        self._injected = Injected(
            function if given.key is None else _chosen, frozenset(given.ignore)
        )
        self._warned: set[str] = set()
        # Under a plain decorator, only an async function's result shows whether it is still one.
        self.may_be_async = not is_async(function) and is_async(inspect.unwrap(function))
        self.proved_async = False

        identity = identity_of(function, given.key, given.name, cache._key_table)
        if given.ignore and given.name is None:
            identity += encode_canonical(given.ignore)
        prefix = self._cleared = CALL + blake2b(identity, digest_size=16).digest()
        if cache._in_fleet:
            # A clear must also reach processes that cannot share this one's results.
            self._cleared = CALL + blake2b(family_of(function, given.name), digest_size=8).digest()
            prefix = self._cleared + prefix.removeprefix(CALL)
        self._prefix = prefix
        plain = given.key is None and not given.typed and not given.ignore
        bind, known = self._bind, self._keys.tokens.known
        super().__init__(
            cache, bind.defaults if plain else None, bind.places, bind.positional, known, prefix
        )

    def __reduce__(self) -> tuple[object, ...]:
        """For cloudpickle, which sends a script's functions by value."""
        return Memo, (self.cache._recipe, self.function, self.given)

    def info(self) -> CacheInfo:
        return CacheInfo(self.hits, self.misses, None, self.cache._count_prefix(self._prefix))

    def parameters(self) -> dict[str, Any]:
        return {"maxsize": None, **self.given._asdict()}

    def clear(self) -> None:
        self.cache._erase_prefix(self._cleared)
        self._keys.forget()
        self.hits = self.misses = 0

    def invalidate(self, /, *args: Any, **kwargs: Any) -> bool:
        if (encoded := self._encode(args, kwargs)) is None:
            return False
        prefixes = (self._prefix, self._awaited_prefix) if self.may_be_async else (self._prefix,)
        return self.cache.delete_many(OpaqueKey(prefix + encoded) for prefix in prefixes) > 0

    @property
    def _awaited_prefix(self) -> bytes:
        """Or a process that has yet to see a coroutine would return a bare result instead."""
        return self._prefix + b"a"

    def key(self, args: Args, kwargs: Kwargs) -> bytes | None:
        """For the calls that `find` cannot encode itself. None if the call can have no key."""
        encoded = self._encode(args, kwargs)
        return None if encoded is None else self.prefix + encoded

    def _encode(self, args: Args, kwargs: Kwargs) -> bytes | None:
        if self.given.key is not None:
            args, kwargs = (self.given.key(*args, **kwargs),), {}
        try:
            encoded = encode_canonical(self._keys.form(self._bind(args, kwargs)))
        except Exception as error:  # Of an argument's own `hash` or `==`, if it has them at all.
            self.warn(f"its arguments make no key ({error!r:.200})", "Give it key= or ignore=.")
            return None
        if len(encoded) > _LONGEST_ARGUMENTS:
            return b"#" + blake2b(encoded, digest_size=32).digest()
        return encoded

    def warn(self, cause: str, advice: str) -> None:
        """Once for each kind of cause."""
        if advice not in self._warned:
            self._warned.add(advice)
            name = getattr(self.function, "__qualname__", type(self.function).__name__)
            code = getattr(self.function, "__code__", None)
            place = (code.co_filename, code.co_firstlineno) if code else ("<unknown>", 0)
            message = f"a call of {name} was not served from its cache: {cause}. {advice}"
            warnings.warn_explicit(message, UncachedWarning, *place)

    def options(self, args: Args, kwargs: Kwargs) -> PutOptions:
        if callable(tags := self.given.tags):
            return put_options(None, self.given.ttl, tags(*args, **kwargs))
        return self._options

    def watch(self, kwargs: Kwargs) -> None:
        if self.hits == 0 and (names := self._injected.changed(kwargs, self._keys)):
            cause = f"each request brings a new object for {', '.join(names)}"
            self.warn(cause, f"If the result does not depend on it, give ignore={names}.")

    def prove_async(self) -> None:
        self.proved_async, self.prefix = True, self._awaited_prefix

    async def call_async(
        self, args: Args, kwargs: Kwargs, started: Coroutine[Any, Any, Any] | None = None
    ) -> Any:
        """For a function that has proved to be async. `started` is what this call of it gave."""
        try:
            found = self.find(args, kwargs)
            if type(found) is not Claim:
                return found
            return await Miss(self, found, args, kwargs).finish_async(started)
        finally:
            if started is not None:
                started.close()


def _chosen(key: object) -> None:
    """Has the parameters that a `key` function leaves of a call."""


class Miss(Load):
    """A call that found no result."""

    def __init__(self, memo: Memo, claim: Claim, args: Args, kwargs: Kwargs) -> None:
        super().__init__(id(memo.cache), memo.cache._server_timeout, claim, memo.rules)
        self._memo, self._args, self._kwargs = memo, args, kwargs
        self._is_hit = claim.waiting or claim.served
        memo.hits += self._is_hit

    def options(self) -> PutOptions:
        return self._memo.options(self._args, self._kwargs)

    def finish_async(self, started: Awaitable[object] | None = None) -> Awaitable[Any]:
        from ._async_loading import finish  # Here, since asyncio is slow to import.

        loader = partial(self._memo.function, *self._args, **self._kwargs)
        return finish(self, self.options, loader if started is None else lambda: started)

    def on_loading(self) -> None:
        memo = self._memo
        memo.hits -= self._is_hit and memo.hits > 0
        memo.misses += 1

    def refuse(self, result: object) -> bool:
        """What can be used only once cannot be shared. Other caches find that out by pickling."""
        return isinstance(result, Coroutine) or (
            self._memo.cache._is_live and isinstance(result, Iterator | AsyncIterator)
        )

    def complete(self, result: object, options: PutOptions) -> Any:
        memo, claim = self._memo, self.claim
        had_turn = claim.loading
        result = super().complete(result, options)
        if memo.may_be_async and isinstance(result, Coroutine):
            memo.prove_async()
            memo.misses -= 1
            return memo.call_async(self._args, self._kwargs, result)
        if had_turn:
            memo.watch(self._kwargs)
        if had_turn and self.refuse(result):
            memo.warn(f"a {type(result).__name__} can be used only once", "Return its items.")
        elif claim.problem is not None:
            cause = f"its result could not be stored or read back ({claim.problem:.200})"
            memo.warn(cause, "Return plain data, or keep live objects with serializer=None.")
        return result
