"""Names for the objects in keys whose contents cannot be seen into.

No lock is taken here, since a finaliser may come in at any point.
"""

import os
import sys
import weakref
from collections.abc import Callable, Hashable
from operator import attrgetter
from typing import Any

from ._native import encode_canonical
from ._sizes import deep_size

# Objects that are kept to be recognised are in two generations. Each holds at most this many, and
# this share of the cache's budget.
_KEPT = 16_384
_KEPT_SHARE = 1 / 8


class Token:
    __slots__ = ("__weakref__", "holder", "name", "owner", "size")

    def __init__(self, name: bytes, holder: Callable[[], object], owner: object = None) -> None:
        self.name = name
        self.holder = holder
        self.owner = owner
        self.size = 0

    def target(self) -> object:
        """None once the object has gone."""
        holder = self.holder()
        return holder.content if type(holder) is _Box else holder


class _Box:
    """Stands for an object that cannot have a weak reference."""

    __slots__ = ("__weakref__", "content")

    def __init__(self, content: object) -> None:
        self.content = content

    def __hash__(self) -> int:
        return hash(self.content)

    def __eq__(self, other: object) -> bool:
        return type(other) is _Box and (self.content,) == (other.content,)


def unique_name() -> bytes:
    """Random, so that it is not met again in a fork or through a snapshot."""
    return os.urandom(16)


def _importable_name(target: Any) -> bytes | None:
    try:
        found = attrgetter(target.__qualname__)(sys.modules[target.__module__])
    except (AttributeError, KeyError, TypeError):
        return None
    return f"{target.__module__}:{target.__qualname__}".encode() if found is target else None


class Tokens:
    """One cache's tokens. Each lasts as long as its object."""

    def __init__(self) -> None:
        self.budget = 0
        self.by_name: weakref.WeakValueDictionary[bytes, Token] = weakref.WeakValueDictionary()
        # For lookup.cc: by their id, the marshalled forms of arguments known by identity.
        self.known: dict[int, bytes] = {}
        self._owners: dict[bytes, object] = {}
        self._by_identity: dict[int, Token] = {}
        self._by_equality: dict[tuple[object, object, weakref.ref[Any]], Token] = {}
        self._recent: dict[Token, object] = {}
        self._older: dict[Token, object] = {}
        self._recent_size = 0

    def take_name(self, name: bytes) -> bool:
        """Whether this is the first to ask. A second definition under a name is another thing."""
        asker = object()
        return self._owners.setdefault(name, asker) is asker

    def by_identity(self, key: object) -> Token | None:
        """None for an object that cannot have a weak reference."""
        tokens, known, address = self._by_identity, self.known, id(key)
        if token := tokens.get(address):
            return token
        try:
            target = weakref.ref(key, lambda _: (known.pop(address, 0), tokens.pop(address, 0)))
        except TypeError:
            return None
        name = _importable_name(key) if callable(key) else None
        if name is None or not self.take_name(name):
            name = unique_name()
        token = tokens.setdefault(address, Token(name, target))
        self.by_name[token.name] = token
        return token

    def remember(self, key: object, form: object) -> None:
        """Lets native code find the form of an object, if that cannot change while it lives."""
        if id(key) not in self.known and self.by_identity(key):
            self.known[id(key)] = encode_canonical(form)[1:]

    def by_equality(self, key: Hashable, owner: object = None, kind: type | None = None) -> Token:
        """The token of the objects that are equal to `key`, among those of this owner and kind."""
        tokens = self._by_equality
        holder = key if type(key).__weakrefoffset__ else _Box(key)
        # With a callback the reference is a new one, which remembers no earlier hash.
        token = tokens.get((owner, kind, weakref.ref(holder, id)))
        if token is None:
            place = owner, kind, weakref.ref(holder, lambda _: tokens.pop(place, None))
            token = tokens.setdefault(place, Token(unique_name(), place[2], owner))
            token.size = deep_size(holder, self.budget * _KEPT_SHARE)
            self.by_name[token.name] = token
        if token not in self._recent:
            self._keep(token)
        return token

    def _keep(self, token: Token) -> None:
        """Keeps the token's object for a while, since an equal one may come after it has gone."""
        room, holder = self.budget * _KEPT_SHARE, token.holder()
        if token.size > room:
            return
        if len(self._recent) >= _KEPT or self._recent_size + token.size > room:
            self._older, self._recent, self._recent_size = self._recent, {}, 0
        self._recent[token] = holder
        self._recent_size += token.size

    def forget(self, owner: object = None) -> None:
        """Lets go of the objects that were kept only to be recognised: all, or an owner's."""
        for kept in (self._recent, self._older):
            for token in kept.copy():
                if owner is None or token.owner is owner:
                    kept.pop(token, None)
        self._recent_size = sum(token.size for token in self._recent.copy())
