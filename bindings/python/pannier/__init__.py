"""An in-process cache that evicts by size and miss cost under a byte budget."""

from ._cache import Cache, Serializer, prometheus
from ._cached import CachedFunction, CacheInfo, cached
from ._errors import (
    BadFileError,
    BufferTooSmallError,
    ClosedError,
    CounterOverflowError,
    DeadlockError,
    Error,
    NotANumberError,
    NotFleetWideError,
    RefusedError,
    SettingsError,
    UnavailableError,
    WaitTimeoutError,
)
from ._events import Event
from ._keys import OpaqueKey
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
    "NotANumberError",
    "NotFleetWideError",
    "OpaqueKey",
    "RefusedError",
    "Serializer",
    "SettingsError",
    "UnavailableError",
    "WaitTimeoutError",
    "__version__",
    "cached",
    "prometheus",
]
