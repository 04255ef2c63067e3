"""Keys as bytes, such that equal objects give the same bytes and unequal ones never do.

Pickle cannot do that: its output depends on which parts are shared, and ignores `==`. So an object
is first given a canonical form, which is one of

- None, an int, a float that is not whole, a str, a bytes, or a tuple of forms;
- a list of the name of a kind, and the parts that `==` compares in that kind;
- a list of "token" and the bytes that stand for an object whose `==` cannot be seen into.

No lock is taken here, since a finaliser may come in at any point.
"""

import dataclasses
import marshal
import numbers
import os
import sys
import weakref
from collections import OrderedDict
from collections.abc import Callable, Iterable
from datetime import date, datetime, timedelta, timezone
from decimal import Decimal
from enum import Enum
from fractions import Fraction
from operator import attrgetter
from pathlib import PurePath
from types import WrapperDescriptorType
from typing import Any
from uuid import UUID

from ._errors import NotFleetWideError
from ._native import encode_canonical, is_canonical

Form = Any

# The first two are codec.cc's too. A key with none of these is text.
_BYTES = b"\xff"
_MARSHALLED = b"\xfe"
CALL = b"\xfd"

# Objects that must be kept to be recognised: at least this many, and at most twice as many.
_KEPT = 16_384
# Beyond this, a Decimal as a ratio of integers is too large to be worth making.
_MAX_EXPONENT = 1000
_MICROSECOND = timedelta(microseconds=1)
_UTC_MIN = datetime.min.replace(tzinfo=timezone.utc)


@dataclasses.dataclass(frozen=True, slots=True)
class OpaqueKey:
    """Stands for a key that cannot be made again, such as a cached call's. It works as that key."""

    encoded: bytes


class _Token:
    __slots__ = ("__weakref__", "name", "target")

    def __init__(self, name: bytes, target: Callable[[], object]) -> None:
        self.name = name
        self.target = target


def unique_name() -> bytes:
    """Random, so that it is not met again in a fork or through a snapshot."""
    return os.urandom(16)


def _importable_name(target: Any) -> bytes | None:
    try:
        found = attrgetter(target.__qualname__)(sys.modules[target.__module__])
    except (AttributeError, KeyError, TypeError):
        return None
    return f"{target.__module__}:{target.__qualname__}".encode() if found is target else None


def _real(number: Any) -> Form:
    try:
        numerator, denominator = number.as_integer_ratio()
    except (OverflowError, ValueError):
        return float(number)
    if denominator == 1:
        return int(numerator)
    try:
        if (nearest := numerator / denominator).as_integer_ratio() == (numerator, denominator):
            return nearest
    except OverflowError:
        pass
    return ["ratio", numerator, denominator]


def _float(number: float) -> Form:
    return int(number) if float.is_integer(number) else float.__float__(number)


def _complex(number: complex) -> Form:
    real = _float(number.real)
    return ["complex", real, _float(number.imag)] if number.imag else real


def _datetime(moment: datetime) -> Form:
    aware = moment.utcoffset() is not None
    since = datetime.__sub__(moment, _UTC_MIN if aware else datetime.min)
    return ["datetime", aware, since // _MICROSECOND]


def _plain_number(key: Any) -> Form | None:
    """None for a number whose `==` may compare more, such as a currency or a unit."""
    equals: object = type(key).__eq__
    if equals is Decimal.__eq__:
        return _real(key) if abs(key.adjusted()) <= _MAX_EXPONENT else None
    if equals is Fraction.__eq__:
        return _real(key)
    # Those of extension modules, such as NumPy's. Its timedelta64 is an Integral with no index.
    if isinstance(equals, WrapperDescriptorType):
        if isinstance(key, numbers.Integral) and hasattr(key, "__index__"):
            return int(key)
        if isinstance(key, float):
            return _real(key)
    return None


def _unordered(forms: Iterable[Form]) -> list[Form]:
    return sorted(forms, key=encode_canonical)


def _compared_fields(kind: type) -> list[str] | None:
    """For a class whose `==` was written by @dataclass."""
    owner = next(base for base in kind.__mro__ if "__eq__" in vars(base))
    code = getattr(owner.__eq__, "__code__", None)
    if "__dataclass_fields__" not in vars(owner) or code is None or code.co_filename != "<string>":
        return None
    return [field.name for field in dataclasses.fields(owner) if field.compare]


def _new_dataclass(kind: Any, values: tuple[object, ...]) -> object:
    instance = kind.__new__(kind)
    for name, value in zip(_compared_fields(kind) or (), values, strict=True):
        object.__setattr__(instance, name, value)
    return instance


# By a type's `==`, so that a subclass is its base's kind just when it compares as one.
_SCALARS: dict[object, Callable[[Any], Form]] = {
    int.__eq__: int.__int__,
    str.__eq__: str.__str__,
    bytes.__eq__: lambda data: bytes(memoryview(data)),
    bytearray.__eq__: lambda data: bytes(memoryview(data)),
    float.__eq__: _float,
    complex.__eq__: _complex,
    datetime.__eq__: _datetime,
    date.__eq__: lambda day: ["date", date.toordinal(day)],
    timedelta.__eq__: lambda span: ["timedelta", timedelta.__floordiv__(span, _MICROSECOND)],
    UUID.__eq__: lambda uuid: ["uuid", uuid.int],
}

# For the kinds that can be a mapping's keys. The parts have been made again already.
_MAKERS: dict[str, Callable[..., object]] = {
    "ratio": Fraction,
    "complex": complex,
    "datetime": lambda aware, time: (_UTC_MIN if aware else datetime.min) + time * _MICROSECOND,
    "date": date.fromordinal,
    "timedelta": lambda time: time * _MICROSECOND,
    "uuid": lambda number: UUID(int=number),
    "path": PurePath,
    "set": lambda *items: frozenset(items),
    "enum": lambda kind, name: kind[name],
    "dataclass": _new_dataclass,
}


class Keys:
    """One cache's keys, and the tokens in them."""

    def __init__(self, in_fleet: bool = False) -> None:
        self._in_fleet = in_fleet
        self._owners: dict[bytes, object] = {}
        self._by_name: weakref.WeakValueDictionary[bytes, _Token] = weakref.WeakValueDictionary()
        self._by_identity: dict[int, _Token] = {}
        self._recent: dict[object, _Token] = {}
        self._older: dict[object, _Token] = {}

    def encode(self, key: object) -> bytes:
        if isinstance(key, OpaqueKey):
            return key.encoded
        hash(key)  # As for a dict.
        form = self.form(key)
        if self._in_fleet:
            self._refuse_equal_elsewhere(form)
        return encode_canonical(form)

    def _refuse_equal_elsewhere(self, form: Form) -> None:
        """An equal object in another process has another token, which no delete would reach."""
        if type(form) is list and form[0] == "token":
            kind = type(self._by_name[form[1]].target())
            equals: object = kind.__eq__
            if equals is not object.__eq__:
                message = f"other processes cannot recognise a {kind.__name__} in a key"
                raise NotFleetWideError(f"{message}; use its text or its id", "not_fleet_wide")
        elif type(form) in (list, tuple):
            for part in form:
                self._refuse_equal_elsewhere(part)

    def decode(self, encoded: bytes) -> Any:
        try:
            if encoded.startswith(_BYTES):
                return encoded[1:]
            if encoded.startswith(_MARSHALLED):
                return self._make(marshal.loads(encoded[1:]))
            return encoded.decode(errors="surrogatepass")
        except (EOFError, LookupError, TypeError, ValueError, OverflowError):
            return OpaqueKey(encoded)

    def take_name(self, name: bytes) -> bool:
        """Whether this is the first to ask. A second definition under a name is another thing."""
        asker = object()
        return self._owners.setdefault(name, asker) is asker

    def forget(self) -> None:
        """Lets go of the objects that were kept only to be recognised."""
        self._recent, self._older = {}, {}

    def form(self, key: Any) -> Form:
        if is_canonical(key):
            return key
        equals: object = type(key).__eq__
        # The base's methods show all that `==` compares. A multi-dict's own `items` does not.
        if equals is tuple.__eq__:
            return tuple(map(self.form, tuple.__iter__(key)))
        if scalar := _SCALARS.get(equals):
            return scalar(key)
        if equals is list.__eq__:
            return ["list", *map(self.form, list.__iter__(key))]
        if equals is set.__eq__ or equals is frozenset.__eq__:
            return ["set", *_unordered(map(self.form, frozenset(key)))]
        if equals is dict.__eq__:
            return ["dict", *_unordered(map(self.form, dict.items(key)))]
        if equals is OrderedDict.__eq__:
            return ["ordered", *map(self.form, OrderedDict.items(key))]
        if equals is object.__eq__:
            if isinstance(key, Enum) and key.name in type(key).__members__:
                return ["enum", self.form(type(key)), key.name]
            return ["token", self._token_by_identity(key).name]
        return self._form_by_own_equality(key)

    def _form_by_own_equality(self, key: Any) -> Form:
        if (number := _plain_number(key)) is not None:
            return number
        equals: object = type(key).__eq__
        if equals is PurePath.__eq__ and key == PurePath(str(key)):
            return ["path", str(key)]
        if (fields := _compared_fields(type(key))) is not None:
            values = tuple(getattr(key, name) for name in fields)
            return ["dataclass", self.form(type(key)), self.form(values)]
        return ["token", self._token_by_equality(key).name]

    def _token_by_identity(self, key: object) -> _Token:
        tokens, address = self._by_identity, id(key)
        if token := tokens.get(address):
            return token
        try:
            target = weakref.ref(key, lambda _: tokens.pop(address, None))
        except TypeError:
            return self._token_by_equality(key)
        name = _importable_name(key) if callable(key) else None
        if name is None or not self.take_name(name):
            name = unique_name()
        token = tokens.setdefault(address, _Token(name, target))
        self._by_name[token.name] = token
        return token

    def _token_by_equality(self, key: object) -> _Token:
        if token := self._recent.get(key):
            return token
        if len(self._recent) >= _KEPT:
            self._older, self._recent = self._recent, {}
        token = self._older.get(key) or _Token(unique_name(), lambda: key)
        token = self._recent.setdefault(key, token)
        self._by_name[token.name] = token
        return token

    def _make(self, form: Form) -> object:
        if type(form) is tuple:
            return tuple(map(self._make, form))
        if type(form) is not list:
            return form
        kind, *parts = form
        if kind != "token":
            return _MAKERS[kind](*map(self._make, parts))
        if (target := self._by_name[parts[0]].target()) is None:
            raise LookupError("the object has gone")
        return target
