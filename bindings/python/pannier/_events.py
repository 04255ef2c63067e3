"""What a hook is told."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Literal

from ._errors import SettingsError, reason_of
from ._keys import Keys

Kind = Literal["hit", "miss", "put", "refusal", "removal"]

_KINDS: dict[int, Kind] = {1: "hit", 2: "miss", 4: "put", 8: "refusal", 16: "removal"}
_CAUSES = {1: "evicted", 2: "expired", 3: "replaced", 4: "erased"}


@dataclass(frozen=True, slots=True)
class Event:
    kind: Kind
    key: Any
    size: int
    """Of the value in bytes, as it was put. With the cost, 0 for a miss."""
    cost: float
    reason: str | None
    """For a removal: evicted, expired, replaced or erased. For a refusal: as in RefusedError."""


def mask_of(kinds: Iterable[Kind] | None) -> int:
    known = _KINDS.values()
    wanted = set(known if kinds is None else [kinds] if isinstance(kinds, str) else kinds)
    if not wanted or not wanted.issubset(known):
        raise SettingsError(f"events must be some of {list(known)}, not {kinds!r}", "bad_settings")
    return sum(bit for bit, kind in _KINDS.items() if kind in wanted)


def native_hook(hook: Callable[[Event], object], keys: Keys) -> Callable[..., None]:
    if not callable(hook):
        raise TypeError(f"hook must be callable, not {type(hook).__name__}")

    def tell(kind: int, key: bytes, size: int, cost: float, cause: int, status: int) -> None:
        reason = reason_of(status) if status else _CAUSES.get(cause)
        hook(Event(_KINDS[kind], keys.decode(key), size, cost, reason))

    return tell
