"""A backend for Flask-Caching, which is also a cache of cachelib's."""

import math
import pickle
from collections.abc import Callable, Mapping
from typing import Any

from cachelib.serializers import BaseSerializer
from flask_caching.backends.base import BaseCache

from ._backend import Backend, open_cache
from ._backend_calls import BlockingCalls, run
from ._cache import Cache, Serializer
from ._errors import RefusedError, UnavailableError

__all__ = ["PannierCache"]

# How Flask-Caching ends the key of a memoized function's version.
_VERSION_SUFFIX = "_memver"


class _Strict:
    """One of cachelib's serializers, which return None where they fail."""

    def __init__(self, serializer: Serializer) -> None:
        self._serializer = serializer
        self.__name__ = type(serializer).__name__  # For the default `fleet.format`.

    def dumps(self, value: Any, /) -> bytes | str:
        if (data := self._serializer.dumps(value)) is None:
            raise pickle.PicklingError(f"{self.__name__} cannot store a {type(value).__name__}")
        return data

    def loads(self, data: Any, /) -> Any:
        if (value := self._serializer.loads(data)) is None and data != self.dumps(None):
            raise pickle.UnpicklingError(f"{self.__name__} cannot read the value")
        return value


class PannierCache(BaseCache):  # type: ignore[misc]
    """`settings` is the settings string, and `options` are further keywords of pannier.Cache.

    With `consistent_reads`, each read first catches up with the fleet's server.
    """

    def __init__(
        self,
        settings: str | None = None,
        default_timeout: Any = 300,
        key_prefix: str | Callable[[], str] | None = None,
        ignore_delete_many_errors: bool = False,
        *,
        consistent_reads: bool = False,
        serializer: Serializer = pickle,
        **options: Any,
    ) -> None:
        super().__init__(default_timeout)
        self.key_prefix = key_prefix or ""
        self.ignore_delete_many_errors = ignore_delete_many_errors
        self._settings, self._options, self._consistent_reads = settings, options, consistent_reads
        self._open(serializer)

    @classmethod
    def factory(
        cls, app: Any, config: dict[str, Any], args: list[Any], kwargs: dict[str, Any]
    ) -> "PannierCache":
        defaults = {"key_prefix": config.get("CACHE_KEY_PREFIX")}
        if not args:
            defaults["settings"] = config.get("CACHE_PANNIER_SETTINGS")
        return cls(*args, **{**defaults, **kwargs})

    @property
    def cache(self) -> Cache[str, Any]:
        """The pannier.Cache itself, for its statistics and its other calls."""
        return self._backend.cache

    @property
    def serializer(self) -> Serializer:
        """Setting it opens a new cache. Flask-Caching does so at once for CACHE_SERIALIZER."""
        return self._serializer

    @serializer.setter
    def serializer(self, serializer: Serializer) -> None:
        self.cache.close()
        self._open(serializer)

    def get(self, key: str) -> Any:
        self._catch_up()
        return run(self._backend.get(self._name(key), None))

    def get_many(self, *keys: str) -> list[Any]:
        self._catch_up()
        return [run(self._backend.get(self._name(key), None)) for key in keys]

    def has(self, key: str) -> bool:
        self._catch_up()
        return run(self._backend.has(self._name(key)))

    def set(self, key: str, value: Any, timeout: Any = None) -> bool:
        return run(self._backend.set(self._name(key), value, self._ttl(timeout)))

    def set_many(self, mapping: Mapping[str, Any], timeout: Any = None) -> list[str]:
        ttl = self._ttl(timeout)
        items = {self._name(key): value for key, value in mapping.items()}
        changed = {name: items[name] for name in items if not self._renew(name, items[name], ttl)}
        failed = set(run(self._backend.set_many(changed, ttl))) if changed else set()
        return [key for key in mapping if self._name(key) not in failed]

    def add(self, key: str, value: Any, timeout: Any = None) -> bool:
        try:
            return run(self._backend.add(self._name(key), value, self._ttl(timeout)))
        except UnavailableError:
            return False

    def inc(self, key: str, delta: Any = 1) -> Any:
        try:
            return run(self._backend.increment(self._name(key), delta, self._ttl(None)))
        except (RefusedError, UnavailableError):
            return None

    def dec(self, key: str, delta: Any = 1) -> Any:
        return self.inc(key, -delta)

    def delete(self, key: str) -> bool:
        return run(self._backend.delete(self._name(key)))

    def delete_many(self, *keys: str) -> list[str]:
        """No key fails: one that is absent counts as deleted, and a late server hears later."""
        run(self._backend.delete_many(map(self._name, keys)))
        return list(keys)

    def clear(self) -> bool:
        """Deletes the keys that have this backend's prefix, in the whole fleet."""
        if not (prefix := self._name("")):
            return run(self._backend.clear())
        self.cache.delete_prefix(prefix)
        return run(self._backend.sync())

    def _open(self, serializer: Serializer) -> None:
        strict = _Strict(serializer) if isinstance(serializer, BaseSerializer) else serializer
        options = {**self._options, "serializer": strict}
        self._backend = Backend(BlockingCalls(open_cache(self._settings, options)))
        self._serializer = serializer

    def _name(self, key: str) -> str:
        return f"{self.key_prefix() if callable(self.key_prefix) else self.key_prefix}{key}"

    def _ttl(self, timeout: Any) -> float:
        return float(self._normalize_timeout(timeout)) or math.inf

    def _catch_up(self) -> None:
        if self._consistent_reads:
            run(self._backend.sync())

    def _renew(self, name: str, value: Any, ttl: float) -> bool:
        """After each miss, `memoize` writes back the version that it has just read.

        As a put, that would undo another worker's `delete_memoized` of which this one has not
        yet heard. A touch cannot.
        """
        return (
            name.endswith(_VERSION_SUFFIX)
            and run(self._backend.get(name, None)) == value
            and run(self._backend.touch(name, ttl))
        )
