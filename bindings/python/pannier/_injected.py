"""Notices arguments that a web framework makes anew for each request, so that no call hits."""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from ._arguments import Kwargs, parameters_of
from ._keys import Form, Keys

# FastAPI's markers, and the types that it supplies without one.
_MARKS = re.compile(
    r"\b(Depends|Security)\(|\b(Request|Response|WebSocket|HTTPConnection|BackgroundTasks"
    r"|UploadFile|SecurityScopes)\b"
)


def _injected_names(function: Callable[..., Any]) -> list[str]:
    scope = getattr(function, "__globals__", {})
    names = []
    for parameter in parameters_of(function, unwrap=True):
        annotation = parameter.annotation
        if isinstance(annotation, str):
            annotation = scope.get(annotation, annotation)
        annotation = getattr(annotation, "__value__", annotation)  # Of a `type` statement.
        with suppress(Exception):
            if _MARKS.search(f"{annotation!r} {type(parameter.default).__name__}("):
                names.append(parameter.name)
    return names


def _tokens_in(form: Form) -> list[bytes]:
    if type(form) not in (list, tuple):
        return []
    if type(form) is list and form[0] == "token":
        return [form[1]]
    return [token for part in form for token in _tokens_in(part)]


class Injected:
    """Watches a function's misses until it has a hit."""

    def __init__(self, function: Callable[..., Any], ignore: frozenset[str]) -> None:
        self._last: dict[str, list[bytes] | None] = {
            name: None for name in _injected_names(function) if name not in ignore
        }

    def changed(self, kwargs: Kwargs, keys: Keys) -> list[str]:
        """The parameters whose object is another than at the last miss, and has no known value."""
        names = []
        for name, before in self._last.items():
            self._last[name] = now = _tokens_in(keys.form(kwargs.get(name)))
            if before and now and before != now:
                names.append(name)
        return names
