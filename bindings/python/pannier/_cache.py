"""The cache as a mapping. Its fast paths are inherited from the extension module."""

import json
import os
import pickle
import sys
from collections.abc import (
    Awaitable,
    Callable,
    ItemsView,
    Iterable,
    Iterator,
    KeysView,
    Mapping,
    MutableMapping,
    ValuesView,
)
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any, Protocol, TypeVar, overload

from . import _loading, _native, _settings
from ._errors import ClosedError
from ._events import Event, Kind, mask_of, native_hook
from ._keys import Keys, OpaqueKey
from ._settings import Duration, Path, Tag, c_string
from ._upkeep import Upkeep

if TYPE_CHECKING:
    import typing_extensions

    K = typing_extensions.TypeVar("K", default=Any)
    V = typing_extensions.TypeVar("V", default=Any)
else:
    K, V = TypeVar("K"), TypeVar("V")
T = TypeVar("T")
Self = TypeVar("Self", bound="Cache[Any, Any]")

_ABSENT: Any = object()


class Serializer(Protocol):
    """Such as the modules pickle, json and msgpack. `loads` is given what `dumps` returned."""

    def dumps(self, value: Any, /) -> bytes | str: ...

    def loads(self, data: Any, /) -> Any: ...


class _Items(ItemsView[K, V]):
    _mapping: Mapping[K, V]

    def __iter__(self) -> Iterator[tuple[K, V]]:
        for key in self._mapping:
            if (value := self._mapping.get(key, _ABSENT)) is not _ABSENT:
                yield key, value


class _Values(ValuesView[V]):
    _mapping: Mapping[Any, V]

    def __iter__(self) -> Iterator[V]:
        return (value for _, value in self._mapping.items())

    def __contains__(self, value: object) -> bool:
        return any(found is value or found == value for found in self)


class Cache(_native.Store[K, V]):
    """A thread-safe mutable mapping that stays within a budget of real memory.

    `budget` is a number of bytes, a size such as "256MiB", or a whole settings string. Any other
    setting is a keyword. Values other than bytes and str go through `serializer`. `hook` is called
    with each Event of the kinds in `events`.
    """

    def __init__(
        self,
        budget: int | str | None = None,
        *,
        serializer: Serializer = pickle,
        hook: Callable[[Event], object] | None = None,
        events: Iterable[Kind] | None = None,
        **settings: object,
    ) -> None:
        if isinstance(budget, str) and "=" in budget:
            text = f"{budget} {_settings.join(settings)}"
        else:
            text = _settings.join({"budget": budget, **settings})
        # With a hook, that is Upkeep's job and not the library's.
        interval = None if hook is None else _settings.find(text, "maintenance")
        self._key_table = Keys()
        super().__init__(
            c_string(f"{text} maintenance=0" if interval else text),
            self._key_table.encode,
            partial(pickle.dumps, protocol=5) if serializer is pickle else serializer.dumps,
            serializer.loads,
            None if hook is None else native_hook(hook, self._key_table),
            mask_of(events),
        )
        self._own_settings = f" maintenance={interval}" if interval else ""
        self._upkeep = Upkeep(self, _settings.milliseconds(interval or 0) / 1000)

    # The mapping. Its usual mixins would fail where an entry leaves between two of their steps.

    def __len__(self) -> int:
        self.maintain()
        return self._entries()

    def __iter__(self) -> Iterator[K]:
        return map(self._key_table.decode, self._list_keys(sys.maxsize))

    def __delitem__(self, key: K) -> None:
        if not self.delete(key):
            raise KeyError(key)

    def keys(self) -> KeysView[K]:
        return KeysView(self)

    def items(self) -> ItemsView[K, V]:
        return _Items(self)

    def values(self) -> ValuesView[V]:
        return _Values(self)

    @overload
    def pop(self, key: K, /) -> V: ...
    @overload
    def pop(self, key: K, /, default: V | T) -> V | T: ...
    def pop(self, key: K, /, default: Any = _ABSENT) -> Any:
        try:
            return self._take(key)
        except KeyError:
            if default is _ABSENT:
                raise
            return default

    def popitem(self) -> tuple[K, V]:
        """Removes and returns any one item."""
        while encoded := self._list_keys(1):
            key = self._key_table.decode(encoded[0])
            with suppress(KeyError):
                return key, self._take(OpaqueKey(encoded[0]))
        raise KeyError("the cache is empty")

    def setdefault(self, key: K, default: Any = None, /) -> V:
        while not self.set(key, default, if_absent=True):
            if (value := self.get(key, _ABSENT)) is not _ABSENT:
                return value
        stored: V = default
        return stored

    def get_many(self, keys: Iterable[K]) -> dict[K, V]:
        """Those of the keys that have a value, with it. Their waits for memory overlap."""
        if isinstance(keys, str | bytes):
            raise TypeError(f"expected several keys, not one {type(keys).__name__}")
        wanted = tuple(keys)
        pairs = zip(wanted, self._get_many(wanted, _ABSENT), strict=True)
        return {key: value for key, value in pairs if value is not _ABSENT}

    def clear(self) -> None:
        self._clear()
        self._key_table.forget()

    if not TYPE_CHECKING:
        update = MutableMapping.update
        __eq__ = Mapping.__eq__
        __reversed__ = None

    # Writing and loading.

    def set(
        self,
        key: K,
        value: V,
        *,
        cost: float | None = None,
        ttl: Duration | None = None,
        tags: Tag | Iterable[Tag] = (),
        if_absent: bool = False,
        if_value: V = _ABSENT,
    ) -> bool:
        """Stores the value, or raises RefusedError. Returns False if a condition did not hold."""
        options = _settings.put_options(cost, ttl, tags)
        expected = () if if_value is _ABSENT else (if_value,)
        return self._put(key, value, options, bool(if_absent), expected)

    def get_or_load(
        self,
        key: K,
        loader: Callable[[], V],
        *,
        cost: float | None = None,
        ttl: Duration | None = None,
        tags: Tag | Iterable[Tag] = (),
        timeout: Duration | None = None,
    ) -> V:
        """The key's value. If it is missing, one caller runs `loader` and the others wait.

        The default cost is the load's milliseconds. `timeout` limits the wait for another's load.
        """
        encoded = self._key_table.encode(key)
        found: V | _native.Claim = self._get_or_claim(encoded, _loading.has_own_thread())
        if not isinstance(found, _native.Claim):
            return found
        options = partial(_settings.put_options, cost, ttl, tags)
        value: V = _loading.finish(found, (id(self), encoded), loader, options, timeout)
        return value

    async def aget_or_load(
        self,
        key: K,
        loader: Callable[[], Awaitable[V]],
        *,
        cost: float | None = None,
        ttl: Duration | None = None,
        tags: Tag | Iterable[Tag] = (),
        timeout: Duration | None = None,
    ) -> V:
        """As `get_or_load`, for asyncio."""
        encoded = self._key_table.encode(key)
        found: V | _native.Claim = self._get_or_claim(encoded, False)
        if not isinstance(found, _native.Claim):
            return found
        options = partial(_settings.put_options, cost, ttl, tags)
        value: V = await _loading.finish_async(found, (id(self), encoded), loader, options, timeout)
        return value

    def delete_tag(self, tag: Tag) -> None:
        """Deletes the entries with this tag, in a time that does not depend on their number."""
        self._erase_tag(_settings.encode_tag(tag))

    def delete_prefix(self, prefix: str | bytes) -> int:
        """Deletes the keys of the prefix's type that start with it, and returns their number."""
        if not isinstance(prefix, str | bytes):
            raise TypeError(f"a prefix must be str or bytes, not {type(prefix).__name__}")
        if prefix == "":
            # Text has no header to tell it from other keys.
            return sum(map(self.delete, filter(lambda key: isinstance(key, str), self)))
        return self._erase_prefix(self._key_table.encode(prefix))

    # Watching and operating.

    @property
    def settings(self) -> str:
        """The settings string that the cache was opened with."""
        return os.fsdecode(self._settings()) + self._own_settings

    def stats(self) -> dict[str, Any]:
        """The fields of the C ABI's pannier_stats, and the policy's own figures."""
        figures: dict[str, Any] = json.loads(self._stats())
        return figures

    def set_budget(self, budget: int | str) -> None:
        """Changes the budget while serving. Lowering it evicts, and gives memory back."""
        self._set_budget(c_string(str(budget)))

    def advance_clock(self, duration: Duration) -> None:
        """Moves time on in a cache with clock="manual"."""
        self._advance_clock(_settings.milliseconds(duration))

    def save(self, path: Path) -> int:
        """Writes a snapshot while serving, and returns the number of its entries."""
        return self._save(c_string(path))

    def load(self, path: Path) -> int:
        """Adds a snapshot's most valuable entries that fit, and returns their number.

        Their values may be unpickled, so the file must be one that you trust.
        """
        return self._load(c_string(path))

    def set_working_set(self, path: Path) -> None:
        """Under policy="static", replaces the working set with a snapshot's."""
        self._set_working_set(c_string(path))

    def start_trace(
        self,
        path: Path,
        *,
        sample: float | str | None = None,
        keys: bool | None = None,
        max_size: int | str | None = None,
    ) -> None:
        """Records a trace for `pannier replay`, and ends any in progress."""
        settings = {"trace.sample": sample, "trace.keys": keys, "trace.max_size": max_size}
        self._start_trace(c_string(_settings.join({"trace": path, **settings})))

    def close(self) -> None:
        """Frees the cache. Views stay valid, and later calls raise ClosedError, but for this."""
        try:
            with suppress(ClosedError):
                self.stop_trace()
        finally:
            self._close()
            self._upkeep.stop()
            self._key_table.forget()

    def __enter__(self: Self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        try:
            return f"pannier.Cache({self.settings!r})"
        except ClosedError:
            return "<closed pannier.Cache>"


MutableMapping.register(Cache)


def prometheus(caches: Mapping[str, Cache[Any, Any]]) -> str:
    """The caches' statistics in Prometheus's text format, with their names as the label `cache`."""
    return _native.prometheus(list(caches.values()), list(map(c_string, caches))).decode()
