"""Keys as bytes, such that equal objects give the same bytes and unequal ones never do.

Pickle cannot do that: its output depends on which parts are shared, and ignores `==`. So an object
is first given a canonical form, which is one of

- None, an int, a float that is not whole, a str, a bytes, or a tuple of forms;
- a list of the name of a kind, and the parts that `==` compares in that kind;
- a list of "token" and the bytes that stand for an object whose `==` cannot be seen into.
"""

import dataclasses
import marshal
import numbers
import sys
from collections import OrderedDict, UserString
from collections.abc import Callable, Hashable, Iterable
from datetime import date, datetime, timedelta, timezone
from decimal import Decimal
from enum import Enum
from fractions import Fraction
from pathlib import PurePath
from types import WrapperDescriptorType
from typing import Any
from uuid import UUID

from ._errors import NotFleetWideError
from ._native import encode_canonical, is_canonical
from ._tokens import Token, Tokens

Form = Any

# The first two are codec.cc's too. A key with none of these is text.
_BYTES = b"\xff"
_MARSHALLED = b"\xfe"
CALL = b"\xfd"

# Beyond this, a Decimal as a ratio of integers is too large to be worth making.
_MAX_EXPONENT = 1000
_MICROSECOND = timedelta(microseconds=1)
_UTC_MIN = datetime.min.replace(tzinfo=timezone.utc)


@dataclasses.dataclass(frozen=True, slots=True)
class OpaqueKey:
    """Stands for a key that cannot be made again, such as a cached call's. It works as that key."""

    encoded: bytes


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


def _plain_twin(key: Any) -> object:
    """The built-in value that a dict would take the key for, or None."""
    equals: object = type(key).__eq__
    if equals is UserString.__eq__:
        twin = key.data
    elif equals is memoryview.__eq__:
        twin = key.tobytes()
    elif isinstance(key, getattr(sys.modules.get("numpy"), "generic", ())):
        twin = key.item()
    else:
        return None
    return twin if type(twin) is not type(key) and hash(twin) == hash(key) and twin == key else None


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
    """One cache's keys."""

    def __init__(self, tokens: Tokens, in_fleet: bool = False) -> None:
        self.tokens = tokens
        self._in_fleet = in_fleet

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
            kind = type(self.tokens.by_name[form[1]].target())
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

    def forget(self) -> None:
        """Lets go of the objects that were kept only to be recognised."""
        self.tokens.forget()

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
        if (twin := _plain_twin(key)) is not None:
            return Keys.form(self, twin)
        equals: object = type(key).__eq__
        if equals is PurePath.__eq__ and key == PurePath(str(key)):
            return ["path", str(key)]
        if (fields := _compared_fields(type(key))) is not None:
            values = tuple(getattr(key, name) for name in fields)
            return ["dataclass", self.form(type(key)), self.form(values)]
        return ["token", self._token_by_equality(key).name]

    def _token_by_identity(self, key: Hashable) -> Token:
        return self.tokens.by_identity(key) or self._token_by_equality(key)

    def _token_by_equality(self, key: Hashable) -> Token:
        return self.tokens.by_equality(key)

    def _make(self, form: Form) -> object:
        if type(form) is tuple:
            return tuple(map(self._make, form))
        if type(form) is not list:
            return form
        kind, *parts = form
        if kind != "token":
            return _MAKERS[kind](*map(self._make, parts))
        if (target := self.tokens.by_name[parts[0]].target()) is None:
            raise LookupError("the object has gone")
        return target
