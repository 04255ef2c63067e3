"""The memory that an object keeps alive."""

import gc
import math
import operator
import sys
from collections.abc import Callable
from enum import Enum
from types import CodeType, FrameType, FunctionType, ModuleType
from typing import Any

from ._native import Store

# These belong to the program and not to any value. Through them, all of it could be reached.
_SHARED = (type, ModuleType, CodeType, FrameType, Enum, Store, bool, type(None))
_LEAVES = {str, bytes, int, float}
_ALIGNMENT = 16
_MANAGED_DICT = 1 << 4  # Py_TPFLAGS_MANAGED_DICT: the attributes are in an array of their own.
_LARGEST = 2**62


def _parts(item: Any, kind: type) -> list[object]:
    if kind is FunctionType:
        return [item.__closure__, item.__defaults__]
    if isinstance(kind.__sizeof__, FunctionType):  # Such as a DataFrame's, which counts its parts.
        return []
    parts = gc.get_referents(item)
    if issubclass(kind, dict):
        parts += dict.keys(item)  # The collector is not shown keys that are text.
    elif (numpy := sys.modules.get("numpy")) and issubclass(kind, getattr(numpy, "ndarray", ())):
        parts += [item.base, *(item.flat if item.dtype == object else ())]
    return parts


def deep_size(value: object, limit: float = math.inf) -> int:
    """The bytes of the value and all that it refers to. The count stops once it passes `limit`."""
    total, seen, pending = 0, {}, [value]
    while pending and total <= limit:
        item = pending.pop()
        kind = type(item)
        if id(item) in seen or (kind not in _LEAVES and issubclass(kind, _SHARED)):
            continue
        seen[id(item)] = item
        size = sys.getsizeof(item, 0)
        if kind not in _LEAVES:
            pending += (parts := _parts(item, kind))
            size += 8 * len(parts) + _ALIGNMENT if kind.__flags__ & _MANAGED_DICT else 0
        total += size + -size % _ALIGNMENT
    return total


def weigher(getsizeof: Callable[[Any], int] | None) -> Callable[[Any], int]:
    """What gives a live object's charge."""
    if getsizeof is None:
        return deep_size
    if not callable(getsizeof):
        raise TypeError(f"getsizeof must be callable, not {type(getsizeof).__name__}")

    def weigh(value: object) -> int:
        size = getsizeof(value)
        if not hasattr(size, "__index__"):
            raise TypeError(f"getsizeof must return an int, not {type(size).__name__}")
        if size < 0:
            raise ValueError(f"getsizeof must not return a negative size, such as {size}")
        return min(operator.index(size), _LARGEST)

    return weigh
