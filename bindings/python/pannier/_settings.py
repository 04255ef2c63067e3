"""Python's arguments in the C ABI's terms: settings strings, times, tags and paths."""

import math
import os
import re
from collections.abc import Iterable, Mapping
from datetime import timedelta

from ._errors import SettingsError
from ._native import parse_time

Duration = float | str | timedelta
Path = str | bytes | os.PathLike[str] | os.PathLike[bytes]
Tag = str | bytes
PutOptions = tuple[float | None, int | None, tuple[bytes, ...]]  # The cost, ttl_ms and tags.

FOREVER = 2**64 - 1
_LONGEST_SETTING = 2**63 - 1
_PAIR = re.compile(r'([^\s=]+)=(?:"((?:[^"]|"")*)"|(\S*))')
# For these a bare number is seconds.
_TIME_SETTINGS = {
    "fleet.max_stale",
    "fleet.timeout",
    "idle",
    "lock_age",
    "lru-k.retain",
    "maintenance",
    "stale_if_error",
    "stale_if_timeout",
    "stale_while_revalidate",
    "static.period",
    "ttl",
}
# For these a fraction of a byte is dropped, as from a share of the machine's memory.
_SIZE_SETTINGS = {"budget", "fleet.ring_size", "max_value_size", "trace.max_size"}


def milliseconds(duration: Duration) -> int:
    """Rounds down, so that no lifetime is lengthened, but never from above 0 to 0."""
    if isinstance(duration, str):
        return parse_time(c_string(duration))
    count = 1000.0 * (duration.total_seconds() if isinstance(duration, timedelta) else duration)
    if math.isnan(count):
        raise ValueError("a time cannot be NaN")
    if count >= FOREVER:
        return FOREVER
    # The rounding undoes binary fractions: 1.001 * 1000 is just under 1001.
    return max(int(round(count, 6)), 1) if count > 0 else 0


def text_of(name: str, value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if name in _TIME_SETTINGS and isinstance(value, int | float | timedelta):
        seconds = value.total_seconds() if isinstance(value, timedelta) else value
        # The library explains what is wrong with any other.
        if seconds >= 0:
            return f"{min(milliseconds(value), _LONGEST_SETTING)}ms"
    if name in _SIZE_SETTINGS and isinstance(value, float) and math.isfinite(value):
        return str(math.floor(value))
    if name == "fleet.mode" and isinstance(value, int) and 0 <= value <= 0o777:
        return f"{value:o}"
    if isinstance(value, bytes | os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, list | tuple):
        return ",".join(text_of(name, item) for item in value)
    return str(value)


def join(settings: Mapping[str, object]) -> str:
    """The settings string for those that are not None."""
    pairs = []
    for spelling, value in settings.items():
        if not re.fullmatch(r"[\w.-]+", spelling):
            raise SettingsError(f"unknown setting {spelling!r}", "bad_settings")
        name = re.sub("^fleet_", "fleet.", spelling)
        if value is not None:
            quoted = text_of(name, value).replace('"', '""')
            pairs.append(f'{name}="{quoted}"')
    return " ".join(pairs)


def find(settings: str, name: str) -> str | None:
    values = {pair[1]: pair[2] or pair[3] for pair in _PAIR.finditer(settings)}
    return values.get(name)


def without(settings: str, prefix: str) -> str:
    """Leaves out the settings whose names start so."""
    return " ".join(pair[0] for pair in _PAIR.finditer(settings) if not pair[1].startswith(prefix))


def c_string(text: Path) -> bytes:
    encoded = os.fsencode(text)
    if b"\0" in encoded:
        # Not quoted, since settings may hold a password.
        raise ValueError("embedded null byte in a setting, name or path")
    return encoded


def encode_tag(tag: Tag) -> bytes:
    if isinstance(tag, str):
        return tag.encode(errors="surrogatepass")
    if isinstance(tag, bytes):
        return tag
    raise TypeError(f"a tag must be str or bytes, not {type(tag).__name__}")


def put_options(cost: float | None, ttl: Duration | None, tags: Tag | Iterable[Tag]) -> PutOptions:
    untagged = type(tags) is tuple and not tags  # The usual case, which is worth a short cut.
    return (
        None if cost is None else float(cost),
        None if ttl is None else milliseconds(ttl),
        ()
        if untagged
        else tuple(map(encode_tag, [tags] if isinstance(tags, str | bytes) else tags)),
    )
