"""Opening a cache, loading into it and operating it. Its reads and writes are inherited."""

import json
import os
import pickle
from collections.abc import Awaitable, Callable, Iterable, Mapping, MutableMapping
from contextlib import suppress
from functools import partial
from typing import Any, Protocol, TypeVar

from . import _loading, _native, _settings
from ._access import K, V
from ._errors import ClosedError, NotFleetWideError
from ._events import Event, Kind, mask_of, native_hook
from ._keys import Keys
from ._mapping import DictLike
from ._settings import Duration, Path, Tag, c_string
from ._upkeep import Upkeep
from ._waiting import has_own_thread

Self = TypeVar("Self", bound="Cache[Any, Any]")


class Serializer(Protocol):
    """Such as the modules pickle, json and msgpack. `loads` is given what `dumps` returned."""

    def dumps(self, value: Any, /) -> bytes | str: ...

    def loads(self, data: Any, /) -> Any: ...


def _format_of(serializer: Serializer) -> str:
    """The default `fleet.format`, by which values that this cache could not decode are misses."""
    if serializer is pickle:
        return "python"
    return f"python:{getattr(serializer, '__name__', type(serializer).__name__)}"


class Cache(DictLike[K, V]):
    """A thread-safe mutable mapping that stays within a budget of real memory.

    `budget` is a number of bytes, a size such as "256MiB", or a whole settings string. Any other
    setting is a keyword, with `fleet_name` for `fleet.name` and so on. Values other than bytes and
    str go through `serializer`. `hook` is called with each Event of the kinds in `events`.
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
        self._in_fleet = bool(_settings.find(text, "fleet"))
        if self._in_fleet:
            text = f"{_settings.join({'fleet.format': _format_of(serializer)})} {text}"
        # With a hook, that is Upkeep's job and not the library's.
        interval = None if hook is None else _settings.find(text, "maintenance")
        self._key_table = Keys(self._in_fleet)
        super().__init__(
            c_string(f"{text} maintenance=0" if interval else text),
            self._key_table.encode,
            partial(pickle.dumps, protocol=5) if serializer is pickle else serializer.dumps,
            serializer.loads,
            serializer is pickle,
            None if hook is None else native_hook(hook, self._key_table),
            mask_of(events),
        )
        self._has_server = self._uses_server()
        # The seconds that a call waits for the server, if there is one.
        self._server_timeout: float | None = None
        if self._has_server:
            timeout = _settings.find(text, "fleet.timeout") or "100ms"
            self._server_timeout = _settings.milliseconds(timeout) / 1000
        self._own_settings = f" maintenance={interval}" if interval else ""
        self._upkeep = Upkeep(self, _settings.milliseconds(interval or 0) / 1000)

    # Loading and invalidating.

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
        found: V | _native.Claim = self._get_or_claim(encoded, has_own_thread())
        if not isinstance(found, _native.Claim):
            return found
        options = partial(_settings.put_options, cost, ttl, tags)
        place = (id(self), encoded)
        value: V = _loading.finish(found, place, loader, options, timeout, self._server_timeout)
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
        place = (id(self), encoded)
        value: V = await _loading.finish_async(
            found, place, loader, options, timeout, self._server_timeout
        )
        return value

    def delete_tag(self, tag: Tag) -> None:
        """Deletes the entries with this tag, in a time that does not depend on their number."""
        self._erase_tag(_settings.encode_tag(tag))

    def delete_prefix(self, prefix: str | bytes) -> int:
        """Deletes the keys of the prefix's type that start with it, and returns their number."""
        if not isinstance(prefix, str | bytes):
            raise TypeError(f"a prefix must be str or bytes, not {type(prefix).__name__}")
        if prefix == "":
            if self._in_fleet:
                message = "a fleet cannot delete just the text keys; use clear() or a prefix"
                raise NotFleetWideError(message, "not_fleet_wide")
            # Text has no header to tell it from other keys.
            return sum(map(self.delete, filter(lambda key: isinstance(key, str), self)))
        return self._erase_prefix(self._key_table.encode(prefix))

    # Watching and operating.

    @property
    def settings(self) -> str:
        """The settings string that the cache was opened with."""
        return os.fsdecode(self._settings()) + self._own_settings

    def stats(self) -> dict[str, Any]:
        """The fields of the C ABI's pannier_stats, the policy's own figures and the fleet's."""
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
