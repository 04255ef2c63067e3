"""An in-process cache that evicts by size and miss cost under a byte budget."""

from ._cache import Cache, Serializer, prometheus
from ._cached import CachedFunction, CacheInfo, cached
from ._errors import (
    BadFileError,
    ClosedError,
    DeadlockError,
    Error,
    RefusedError,
    SettingsError,
    WaitTimeoutError,
)
from ._events import Event
from ._keys import OpaqueKey
from ._native import version as __version__

__all__ = [
    "BadFileError",
    "Cache",
    "CacheInfo",
    "CachedFunction",
    "ClosedError",
    "DeadlockError",
    "Error",
    "Event",
    "OpaqueKey",
    "RefusedError",
    "Serializer",
    "SettingsError",
    "WaitTimeoutError",
    "__version__",
    "cached",
    "prometheus",
]
