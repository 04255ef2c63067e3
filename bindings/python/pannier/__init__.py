"""An in-process cache that evicts by size and miss cost under a byte budget."""

from ._cache import Cache, Serializer, prometheus
from ._cached import CachedFunction, cached
from ._errors import (
    BadFileError,
    BufferTooSmallError,
    ClosedError,
    CounterOverflowError,
    DeadlockError,
    Error,
    LoadTimeoutError,
    NotANumberError,
    NotFleetWideError,
    RefusedError,
    SettingsError,
    UnavailableError,
    UncachedWarning,
    WaitTimeoutError,
)
from ._events import Event
from ._keys import OpaqueKey
from ._memo import CacheInfo
from ._native import version as __version__

__all__ = [
    "BadFileError",
    "BufferTooSmallError",
    "Cache",
    "CacheInfo",
    "CachedFunction",
    "ClosedError",
    "CounterOverflowError",
    "DeadlockError",
    "Error",
    "Event",
    "LoadTimeoutError",
    "NotANumberError",
    "NotFleetWideError",
    "OpaqueKey",
    "RefusedError",
    "Serializer",
    "SettingsError",
    "UnavailableError",
    "UncachedWarning",
    "WaitTimeoutError",
    "__version__",
    "cached",
    "prometheus",
]
