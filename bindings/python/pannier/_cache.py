"""Opening a cache, loading into it and operating it. Its reads and writes are inherited."""

import json
import os
import pickle
from collections.abc import Awaitable, Callable, Iterable, Mapping, MutableMapping
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple, Protocol, TypeVar

from . import _native, _settings
from ._access import K, V
from ._errors import ClosedError, NotFleetWideError
from ._events import Event, Kind, mask_of, native_hook
from ._keys import Keys
from ._loading import Load, Rules
from ._mapping import DictLike
from ._settings import Duration, Path, Tag, c_string
from ._sizes import weigher
from ._tokens import Tokens
from ._upkeep import Upkeep

Self = TypeVar("Self", bound="Cache[Any, Any]")


class Serializer(Protocol):
    """Such as the modules pickle, json and msgpack. `loads` is given what `dumps` returned."""

    def dumps(self, value: Any, /) -> bytes | str: ...

    def loads(self, data: Any, /) -> Any: ...


def _format_of(serializer: Serializer | None) -> str:
    """The default `fleet.format`, by which values that this cache could not decode are misses."""
    if serializer is None:
        return "python:live"
    if serializer is pickle:
        return "python"
    return f"python:{getattr(serializer, '__name__', type(serializer).__name__)}"


class _Recipe(NamedTuple):
    """Unpickles as an empty cache like the one that has it."""

    settings: str
    serializer: Serializer | None
    getsizeof: Callable[[Any], int] | None

    def __reduce__(self) -> tuple[object, ...]:
        settings = _settings.without(self.settings, "trace")
        return partial(Cache, serializer=self.serializer, getsizeof=self.getsizeof), (settings,)


class Cache(DictLike[K, V]):
    """A thread-safe mutable mapping that stays within a budget of real memory.

    `budget` is a number of bytes, a size such as "256MiB", or a whole settings string. Any other
    setting is a keyword, with `fleet_name` for `fleet.name` and so on. Values other than bytes and
    str go through `serializer`. If that is None the cache keeps the objects themselves, and charges
    each what `getsizeof` says, or else an estimate. `hook` is called with each Event of the kinds
    in `events`.
    """

    def __init__(
        self,
        budget: float | str | None = None,
        *,
        serializer: Serializer | None = pickle,
        getsizeof: Callable[[Any], int] | None = None,
        hook: Callable[[Event], object] | None = None,
        events: Iterable[Kind] | None = None,
        **settings: object,
    ) -> None:
        if getsizeof is not None and serializer is not None:
            raise TypeError("getsizeof is for live objects, so it needs serializer=None")
        self._is_live = serializer is None
        if isinstance(budget, str) and "=" in budget:
            text = f"{budget} {_settings.join(settings)}"
        else:
            text = _settings.join({"budget": budget, **settings})
        self._in_fleet = bool(_settings.find(text, "fleet"))
        if self._in_fleet:
            text = f"{_settings.join({'fleet.format': _format_of(serializer)})} {text}"
        # Where it would call Python, that is Upkeep's job and not the library's.
        calls_python = hook is not None or self._is_live
        interval = _settings.find(text, "maintenance") if calls_python else None
        self._key_table = Keys(Tokens(), self._in_fleet)
        codec = pickle if serializer is None else serializer  # A snapshot may hold pickles.
        super().__init__(
            c_string(f"{text} maintenance=0" if interval else text),
            self._key_table.encode,
            partial(pickle.dumps, protocol=5) if codec is pickle else codec.dumps,
            codec.loads,
            weigher(getsizeof) if self._is_live else None,
            codec is pickle,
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
        self._key_table.tokens.budget = self.stats()["budget"]
        self._recipe = _Recipe(self.settings, serializer, getsizeof)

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
        load_timeout: Duration | None = None,
        unless: Callable[[V], object] | None = None,
    ) -> V:
        """The key's value. If it is missing, one caller runs `loader` and the others wait.

        The default cost is the load's milliseconds. `timeout` limits the wait for another's load.
        After `load_timeout` an async loader is cancelled, and a plain one is no longer waited for.
        A value for which `unless` is true is returned and not stored.
        """
        found = self._get_or_claim(self._key_table.encode(key))
        if not isinstance(found, _native.Claim):
            return found
        load = self._begin_load(found, loader, timeout, load_timeout, unless)
        value: V = load.finish(partial(_settings.put_options, cost, ttl, tags), loader, (), {})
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
        load_timeout: Duration | None = None,
        unless: Callable[[V], object] | None = None,
    ) -> V:
        """As `get_or_load`, for asyncio. The load goes on if its caller is cancelled."""
        found = self._get_or_claim(self._key_table.encode(key))
        if not isinstance(found, _native.Claim):
            return found
        from ._async_loading import finish  # Here, since asyncio is slow to import.

        load = self._begin_load(found, loader, timeout, load_timeout, unless)
        value: V = await finish(load, partial(_settings.put_options, cost, ttl, tags), loader)
        return value

    def _begin_load(self, claim: _native.Claim, loader: object, *rules: Any) -> Load:
        try:
            if claim.loading and not callable(loader):
                raise TypeError(f"loader must be callable, not {type(loader).__name__}")
            return Load(id(self), self._server_timeout, claim, Rules.checked(*rules))
        except BaseException:
            claim.close()  # The mistake is this caller's alone, so a waiter takes over.
            raise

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

    def set_budget(self, budget: float | str) -> None:
        """Changes the budget while serving. Lowering it evicts, and gives memory back."""
        self._set_budget(c_string(_settings.text_of("budget", budget)))
        self._key_table.tokens.budget = self.stats()["budget"]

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
_native.add_get(Cache)


def prometheus(caches: Mapping[str, Cache[Any, Any]]) -> str:
    """The caches' statistics in Prometheus's text format, with their names as the label `cache`."""
    return _native.prometheus(list(caches.values()), list(map(c_string, caches))).decode()
