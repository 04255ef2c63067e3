"""What tells one cached function from another, in this process and in others."""

from collections.abc import Callable
from types import CodeType, FunctionType
from typing import Any

from ._keys import Keys
from ._native import encode_canonical
from ._tokens import unique_name


def _code_form(code: CodeType, keys: Keys) -> object:
    constants = (
        _code_form(c, keys) if isinstance(c, CodeType) else (type(c).__name__, _constant(c, keys))
        for c in code.co_consts
    )
    return code.co_code, code.co_names, tuple(constants)


def _constant(constant: object, keys: Keys) -> object:
    # A set's repr differs from one process to the next.
    return keys.form(constant) if isinstance(constant, frozenset) else repr(constant)


def identity_of(
    function: Callable[..., Any], key: Callable[..., Any] | None, name: str | None, keys: Keys
) -> bytes:
    """The same in the next process where that is safe, so that a snapshot's results are found."""
    if name is not None:
        if not keys.tokens.take_name(identity := encode_canonical(("named", name))):
            raise ValueError(f"this cache already has a function named {name!r}")
        return identity
    parts = (function,) if key is None else (function, key)
    plain = all(isinstance(part, FunctionType) and part.__closure__ is None for part in parts)
    if not plain or "<" in function.__qualname__:
        return unique_name()
    code = tuple(_code_form(part.__code__, keys) for part in parts)
    identity = encode_canonical((function.__module__, function.__qualname__, code))
    return identity if keys.tokens.take_name(identity) else unique_name()


def family_of(function: Callable[..., Any], name: str | None) -> bytes:
    """The same in every process and in every version of the function, which its identity is not."""
    named = function if hasattr(function, "__qualname__") else type(function)
    return encode_canonical(f"{named.__module__}:{named.__qualname__}" if name is None else (name,))
