"""A call's arguments as a canonical form (see _keys.py)."""

import inspect
from collections.abc import Callable, Collection, Hashable
from types import FunctionType
from typing import Any

from ._keys import Form, Keys
from ._native import is_canonical
from ._tokens import Token, Tokens

Args = tuple[Any, ...]
Kwargs = dict[str, Any]

# The packages whose hashes are known to follow `==`.
_TRUSTED_HASHES = {"enum", "fractions", "pathlib", "pydantic", "uuid"}


class _LeftOut:
    """Stands for a parameter that was not given, where its default cannot."""


def _default(parameter: inspect.Parameter) -> object:
    if parameter.default is parameter.empty or type(parameter.default) is object:
        return _LeftOut
    # One that may change, such as a list that the function fills, would change the key.
    return parameter.default if isinstance(parameter.default, Hashable) else _LeftOut


def parameters_of(function: Callable[..., Any], *, unwrap: bool) -> list[inspect.Parameter]:
    try:
        return list(inspect.signature(function, follow_wrapped=unwrap).parameters.values())
    except ValueError:
        return []


class Binder:
    """Gives a call's arguments in one order, however they were passed.

    Signature.bind takes several times as long as a hit. This need not reject a bad call, since
    that gets a key of its own, and then the function rejects it.
    """

    def __init__(self, function: Callable[..., Any], typed: bool, ignore: Collection[str]) -> None:
        # Another decorator may change the arguments, so its signature counts unless names must.
        parameters = parameters_of(function, unwrap=bool(ignore))
        named = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
        names = [p.name for p in named]
        if not any(p.kind is p.VAR_KEYWORD for p in parameters):
            for name in sorted(set(ignore).difference(names)):
                raise ValueError(f"cannot ignore {name!r}: the function's parameters are {names}")
        self.positional = sum(p.kind is not p.KEYWORD_ONLY for p in named)
        self.places = {p.name: at for at, p in enumerate(named) if p.kind is not p.POSITIONAL_ONLY}
        self.defaults = tuple((type(d), d) if typed else d for d in map(_default, named))
        self._typed = typed
        self._ignored_names = frozenset(ignore)
        self._ignored_places = [at for at, name in enumerate(names) if name in ignore]

    def __call__(self, args: Args, kwargs: Kwargs) -> Args:
        if self._typed:
            args = tuple((type(value), value) for value in args)
            kwargs = {name: (type(value), value) for name, value in kwargs.items()}
        given = min(len(args), self.positional)
        values = [*args[:given], *self.defaults[given:]]
        others = []  # In the caller's order, which the function can see.
        for name, value in kwargs.items():
            if self.places.get(name, -1) >= given:
                values[self.places[name]] = value
            elif name not in self._ignored_names:
                others.append((name, value))
        for place in self._ignored_places:
            values[place] = None
        if others or len(args) > given:
            values += (args[given:], tuple(others))
        return tuple(values)


def _is_model(kind: type) -> bool:
    """Whether pydantic wrote its `==`."""
    return getattr(kind.__eq__, "__module__", None) in ("pydantic.main", "pydantic.v1.main")


def _has_own_hash(kind: type) -> bool:
    """Whether the class's author wrote a hash, which may tell apart what `==` does not."""
    method: object = kind.__hash__
    if isinstance(method, FunctionType):
        is_standard = str(method.__module__).partition(".")[0] in _TRUSTED_HASHES
        is_generated = method.__code__.co_filename == "<string>"
        return not (is_standard or is_generated)
    return method is object.__hash__


class ArgumentKeys(Keys):
    """One function's keys. They tell apart some equal things that a function treats differently."""

    def __init__(self, tokens: Tokens) -> None:
        super().__init__(tokens)
        self._owner = object()

    def forget(self) -> None:
        self.tokens.forget(self._owner)

    def form(self, key: Any) -> Form:
        if is_canonical(key):
            return key
        kind = type(key)
        equals: object = kind.__eq__
        form = self._model(key) if _is_model(kind) else super().form(key)
        if equals is object.__eq__:
            self.tokens.remember(key, form)
        elif type(form) is list and form[0] == "token":
            pass  # Its hash and its type have counted already.
        elif _has_own_hash(kind):
            if hash(key) in (id(key), object.__hash__(key)):  # An address may be used again.
                return ["token", self._token_by_identity(key).name, form]
            return ["hashed", self.form(kind), hash(key), form]
        elif type(form) in (str, bytes) and kind is not bytearray:
            return ["text", self.form(kind), form]  # Such as text that is marked as safe HTML.
        return form

    def _model(self, model: Any) -> Form:
        if hasattr(model, "__pydantic_fields_set__"):
            given = model.__pydantic_fields_set__
            more = model.__pydantic_extra__, model.__pydantic_private__
        else:
            given = model.__fields_set__
            more = None, [getattr(model, name, None) for name in model.__private_attributes__]
        return ["model", self.form((type(model), vars(model), given, more))]

    def _token_by_equality(self, key: Hashable) -> Token:
        return self.tokens.by_equality(key, self._owner, type(key))
