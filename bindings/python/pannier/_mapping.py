"""The cache as a mapping. The usual mixins would fail where an entry leaves between two steps."""

import sys
from collections.abc import ItemsView, Iterator, KeysView, Mapping, MutableMapping, ValuesView
from contextlib import suppress
from typing import TYPE_CHECKING, Any, TypeVar, overload

from ._access import ABSENT, K, V
from ._fleet import FleetAccess
from ._keys import Keys, OpaqueKey

T = TypeVar("T")


class _Items(ItemsView[K, V]):
    _mapping: Mapping[K, V]

    def __iter__(self) -> Iterator[tuple[K, V]]:
        for key in self._mapping:
            if (value := self._mapping.get(key, ABSENT)) is not ABSENT:
                yield key, value


class _Values(ValuesView[V]):
    _mapping: Mapping[Any, V]

    def __iter__(self) -> Iterator[V]:
        return (value for _, value in self._mapping.items())

    def __contains__(self, value: object) -> bool:
        return any(found is value or found == value for found in self)


class DictLike(FleetAccess[K, V]):
    _key_table: Keys
    _in_fleet: bool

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
    def pop(self, key: K, /, default: Any = ABSENT) -> Any:
        try:
            return self._take(key)
        except KeyError:
            if self._in_fleet:
                self.delete(key)  # Other processes may hold it.
            if default is ABSENT:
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
            if (value := self.get_through(key, ABSENT)) is not ABSENT:
                return value
        stored: V = default
        return stored

    def clear(self) -> None:
        self._clear()
        self._key_table.forget()

    if not TYPE_CHECKING:
        update = MutableMapping.update
        __eq__ = Mapping.__eq__
        __reversed__ = None
