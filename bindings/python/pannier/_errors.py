"""The C ABI's statuses as exceptions."""


class Error(Exception):
    """A failure of the cache's own. `reason` names it, as in "value_too_large"."""

    def __init__(self, message: str, reason: str = "unknown") -> None:
        super().__init__(message)
        self.reason = reason


class SettingsError(Error, ValueError):
    """An unknown setting, a bad value for one, or a call that the settings rule out."""


class RefusedError(Error, ValueError):
    """The cache did not store a value, and the key's old value is gone."""


class BadFileError(Error, ValueError):
    """A file is damaged, of another kind, or from a later release."""


class ClosedError(Error, RuntimeError):
    """The cache is closed."""


class DeadlockError(Error, RuntimeError):
    """A caller would wait for a load that cannot end until it returns."""


class WaitTimeoutError(Error, TimeoutError):
    """The wait for another caller's load, or for a sync, reached its limit."""


class LoadTimeoutError(Error, TimeoutError):
    """An async loader ran for its `load_timeout`, and was cancelled."""


class UncachedWarning(RuntimeWarning):
    """A cached function ran, because something keeps its results from being stored or found."""


class BufferTooSmallError(Error, ValueError):
    """The value is larger than the caller's buffer, and nothing was copied."""

    size: int
    """The bytes that the buffer needs."""


class NotANumberError(Error, ValueError):
    """The key's value is no counter. It stays as it was."""


class CounterOverflowError(Error, OverflowError):
    """The counter would not fit in 64 bits. It stays as it was."""


class UnavailableError(Error, ConnectionError):
    """The fleet's server is late or full. A write may yet happen."""


class NotFleetWideError(Error, RuntimeError):
    """The call would affect only this cache and not its fleet, so nothing was done."""


_OUT_OF_MEMORY = 7
_SYSTEM_ERROR = 10
_FAILURES: dict[int, tuple[type[Error], str]] = {
    -1: (ClosedError, "closed"),
    2: (RefusedError, "key_too_large"),
    3: (RefusedError, "value_too_large"),
    4: (RefusedError, "bad_cost"),
    5: (RefusedError, "not_admitted"),
    6: (RefusedError, "pinned"),
    _OUT_OF_MEMORY: (Error, "out_of_memory"),
    8: (SettingsError, "bad_settings"),
    9: (Error, "bad_argument"),
    11: (RefusedError, "bad_tags"),
    12: (RefusedError, "expired"),
    13: (Error, "conflict"),
    14: (WaitTimeoutError, "timed_out"),
    15: (Error, "load_failed"),
    17: (DeadlockError, "deadlock"),
    18: (BadFileError, "bad_file"),
    21: (BufferTooSmallError, "buffer_too_small"),
    22: (NotANumberError, "not_a_number"),
    23: (CounterOverflowError, "overflow"),
    24: (UnavailableError, "unavailable"),
    25: (NotFleetWideError, "not_fleet_wide"),
}
_UNKNOWN = (Error, "unknown")


def reason_of(status: int) -> str:
    return _FAILURES.get(status, _UNKNOWN)[1]


def from_status(status: int, words: bytes, errno: int) -> Exception:
    message = words.decode(errors="backslashreplace")
    if status == _OUT_OF_MEMORY:
        return MemoryError(message)
    if status == _SYSTEM_ERROR:
        return OSError(errno, message)
    kind, reason = _FAILURES.get(status, _UNKNOWN)
    return kind(message, reason)
