"""Reads and writes beyond a mapping's: conditions, lifetimes, counters and batches."""

import math
import operator
from collections.abc import Iterable, Iterator, Mapping
from datetime import timedelta
from typing import TYPE_CHECKING, Any, TypeVar

from . import _native
from ._errors import RefusedError, UnavailableError
from ._settings import FOREVER, Duration, PutOptions, Tag, milliseconds, put_options
from ._waiting import answer, has_own_thread

if TYPE_CHECKING:
    import typing_extensions

    K = typing_extensions.TypeVar("K", default=Any)
    V = typing_extensions.TypeVar("V", default=Any)
else:
    K, V = TypeVar("K"), TypeVar("V")

ABSENT: Any = object()

# The C ABI's PANNIER_PUT_* flags.
_IF_ABSENT, IF_PRESENT, _IF_TOKEN, _KEEP_TTL, _KEEP_TAGS = 2, 32, 64, 128, 256


def set_flags(
    if_absent: bool, if_present: bool, keep_ttl: bool, keep_tags: bool, if_token: int | None = None
) -> int:
    if if_token is not None and (type(if_token) is not int or not 0 <= if_token < 2**64):
        raise TypeError(f"if_token must come from get_with_token, not {if_token!r:.40}")
    return (
        (_IF_ABSENT if if_absent else 0)
        | (IF_PRESENT if if_present else 0)
        | (_IF_TOKEN if if_token is not None else 0)
        | (_KEEP_TTL if keep_ttl else 0)
        | (_KEEP_TAGS if keep_tags else 0)
    )


def checked_ttl(ttl: Duration) -> int:
    if not isinstance(ttl, int | float | str | timedelta):
        kinds = "seconds, math.inf, a timedelta or text such as '10m'"
        raise TypeError(f"ttl must be {kinds}, not {type(ttl).__name__}")
    return milliseconds(ttl)


def checked_delta(delta: int) -> int:
    try:
        step = operator.index(delta)
    except TypeError:
        raise TypeError(f"delta must be an int, not {type(delta).__name__}") from None
    if not -(2**63) <= step < 2**63:
        raise OverflowError("delta must fit in a signed 64-bit integer")
    return step


def _several(keys: Iterable[K]) -> tuple[K, ...]:
    if isinstance(keys, str | bytes):
        raise TypeError(f"expected several keys, not one {type(keys).__name__}")
    return tuple(keys)


def _pair(item: tuple[K, V]) -> tuple[K, V]:
    # Text of two characters would unpack, and be stored as a key and its value.
    if not isinstance(item, tuple | list) or len(item) != 2:
        raise TypeError(f"each item must be a (key, value) pair, not {item!r:.40}")
    return item


class Access(_native.Store[K, V]):
    # Then a call that may wait starts in the library, and waits in Python.
    _has_server = False
    _is_live = False

    def _goes_to_server(self, value: object) -> bool:
        """Of a live cache's values, only counters do."""
        is_counter = type(value) is int and -(2**63) <= value < 2**63
        return self._has_server and (is_counter or not self._is_live)

    def set(
        self,
        key: K,
        value: V,
        *,
        cost: float | None = None,
        ttl: Duration | None = None,
        tags: Tag | Iterable[Tag] = (),
        if_absent: bool = False,
        if_value: V = ABSENT,
        if_present: bool = False,
        if_token: int | None = None,
        keep_ttl: bool = False,
        keep_tags: bool = False,
    ) -> bool:
        """Stores the value, or raises RefusedError. Returns False if a condition did not hold.

        `if_token` is from `get_with_token`. With `keep_ttl` the value expires when the old one
        would have, and with `keep_tags` it has the old one's tags as well as `tags`.
        """
        flags = _IF_ABSENT if if_absent else 0
        if if_present or keep_ttl or keep_tags or if_token is not None:
            flags = set_flags(if_absent, if_present, keep_ttl, keep_tags, if_token)
        expected = () if if_value is ABSENT else (if_value,)
        options = put_options(cost, ttl, tags)
        if (flags or expected) and self._goes_to_server(value):
            return any(map(answer, self._attempts(key, value, options, flags, if_value, if_token)))
        return self._put(key, value, options, flags, expected, if_token or 0)

    def _attempts(
        self, key: K, value: V, options: PutOptions, flags: int, if_value: V, if_token: int | None
    ) -> Iterator[_native.Pending]:
        """Starts a put for each form in which `if_value` may be stored, one at a time."""
        for form in [None] if if_value is ABSENT else self._forms_of(if_value):
            yield self._start_put(key, value, options, flags, form, if_token or 0)

    def touch(self, key: K, ttl: Duration) -> bool:
        """Gives the key's value a new lifetime from now. Returns False if it has no value."""
        if self._has_server:
            return answer(self._start_touch(key, checked_ttl(ttl)))
        return self._touch(key, checked_ttl(ttl))

    def get_ttl(self, key: K) -> float | None:
        """The seconds until the key's value expires, which may be math.inf; or None for a miss."""
        left = self._get_ttl(key)
        return None if left == 0 else math.inf if left == FOREVER else left / 1000

    def increment(
        self,
        key: K,
        delta: int = 1,
        *,
        cost: float | None = None,
        ttl: Duration | None = None,
        tags: Tag | Iterable[Tag] = (),
        if_present: bool = False,
    ) -> int:
        """Adds to the key's int atomically, and returns the sum.

        A missing key starts at 0, with `cost`, `ttl` and `tags`. With `if_present` it raises
        KeyError instead.
        """
        step = delta if type(delta) is int and -(2**63) <= delta < 2**63 else checked_delta(delta)
        flags = IF_PRESENT if if_present else 0
        if self._has_server:
            pending = self._start_increment(key, step, put_options(cost, ttl, tags), flags)
            total = pending.number if answer(pending) else None
        else:
            total = self._increment(key, step, put_options(cost, ttl, tags), flags)
        if total is None:
            raise KeyError(key)
        return total

    def get_many(self, keys: Iterable[K]) -> dict[K, V]:
        """Those of the keys that have a value, with it. Their waits for memory overlap."""
        wanted = _several(keys)
        pairs = zip(wanted, self._get_many(wanted, ABSENT), strict=True)
        return {key: value for key, value in pairs if value is not ABSENT}

    def set_many(
        self,
        items: Mapping[K, V] | Iterable[tuple[K, V]],
        *,
        cost: float | None = None,
        ttl: Duration | None = None,
        tags: Tag | Iterable[Tag] = (),
        if_absent: bool = False,
        if_present: bool = False,
        keep_ttl: bool = False,
        keep_tags: bool = False,
    ) -> list[K]:
        """A `set` of each item. Returns the keys that were refused or did not meet a condition."""
        options = put_options(cost, ttl, tags)
        pairs = items.items() if isinstance(items, Mapping) else map(_pair, items)
        keys, values = tuple(zip(*pairs, strict=True)) or ((), ())
        flags = set_flags(if_absent, if_present, keep_ttl, keep_tags)
        # The library's batch takes only bytes, and would keep the other greenlets waiting.
        if self._is_live or (flags and self._has_server and not has_own_thread()):
            each = zip(keys, values, strict=True)
            return [key for key, value in each if not self._try_put(key, value, options, flags)]
        return self._put_many(keys, values, options, flags)

    def _try_put(self, key: K, value: V, options: PutOptions, flags: int) -> bool:
        try:
            if not self._goes_to_server(value):
                return self._put(key, value, options, flags, (), 0)
            return answer(self._start_put(key, value, options, flags, None, 0))
        except (RefusedError, UnavailableError) as error:
            if error.reason in ("bad_cost", "bad_tags"):
                raise
            return False

    def delete_many(self, keys: Iterable[K]) -> int:
        """Deletes the keys, and returns how many of them were there."""
        return self._erase_many(_several(keys))
