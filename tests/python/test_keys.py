import enum
import gc
import itertools
import weakref
from collections import OrderedDict, namedtuple
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta, timezone
from decimal import Decimal
from fractions import Fraction
from pathlib import Path, PurePosixPath, PureWindowsPath
from uuid import UUID

import pytest

import pannier

Pair = namedtuple("Pair", "left right")
Colour = enum.Enum("Colour", "RED BLUE")
Mode = enum.Flag("Mode", "READ WRITE")
Level = enum.IntEnum("Level", "LOW HIGH")


class Name(str, enum.Enum):
    A = "a"


class Plain:
    pass


@dataclass(frozen=True)
class Point:
    x: object
    note: str = field(default="", compare=False)


@dataclass(frozen=True)
class Size:
    x: object


@dataclass
class Basket:
    items: list


@dataclass(frozen=True)
class Caseless:
    text: str

    def __eq__(self, other):
        return isinstance(other, Caseless) and self.text.lower() == other.text.lower()

    def __hash__(self):
        return 0


WORD = "shared word"
NOON = datetime(2020, 1, 1, 12)
EAST = timezone(timedelta(hours=2))
HASHABLE = [
    *(None, ..., 0, -0.0, False, 1, 1.0, True, 1 + 0j, 1j, Decimal("1.00"), Fraction(1), Level.LOW),
    *(0.5, Decimal("0.5"), Fraction(1, 2), 0.1, Decimal("0.1"), Fraction(1, 10), -1, -2),
    *(2**80, 2.0**80, 2**80 + 1, float("inf"), Decimal("inf"), Decimal("1e99999999")),
    *(Fraction(10**400, 3), "", b"", (), "1", "a", Name.A, b"a", "\xff", b"\xff", "\udcff"),
    *((1,), (1.0,), ((1,),), (1, 2), Pair(1, 2), ("a", "b"), ("ab",), ("list", 1), ("set",)),
    *((WORD, WORD), (WORD, " ".join(["shared", "word"])), frozenset(), frozenset([1])),
    *(frozenset([0, 8]), frozenset([8, 0]), NOON, NOON.date(), date(2020, 1, 2), timedelta(1)),
    *(NOON.replace(tzinfo=timezone.utc), NOON.replace(hour=14, tzinfo=EAST), timedelta(hours=24)),
    *(UUID(int=1), Path("a"), PurePosixPath("./a"), PureWindowsPath("a"), PureWindowsPath("A")),
    *(Colour.RED, Colour.BLUE, Mode.READ, Mode.READ | Mode.WRITE, Point(1), Point(1.0, "note")),
    *(Point(2), Size(1), Caseless("a"), Caseless("A"), Caseless("b"), Plain(), Plain(), Plain),
    *(object(), object(), int, len, lambda: 1, lambda: 1, range(2), range(0, 2), [].append),
]
UNHASHABLE = [
    *([], [1], [1.0], [1, 2], [[1], 2], set(), {1}, {0, 8}, bytearray(b"a"), {}, {"a": [1]}),
    *({"a": 1, "b": 2}, {"b": 2, "a": 1}, {"a": 2, "b": 1}, Basket([1]), Basket([1]), Basket([])),
]


def test_arguments_share_a_key_just_when_they_are_equal(cache):
    counter = itertools.count()
    number = pannier.cached(cache)(lambda argument: next(counter))
    numbered = [(argument, number(argument)) for argument in HASHABLE + UNHASHABLE]
    for (a, first), (b, second) in itertools.combinations(numbered, 2):
        assert (first == second) == (a == b and (a is Name.A) == (b is Name.A)), (a, b)
    assert all(number(argument) == first for argument, first in numbered)
    assert number(OrderedDict(x=1, y=2)) != number(OrderedDict(y=2, x=1))


@pytest.mark.parametrize("base", [int, float, Decimal, Fraction, PurePosixPath])
def test_a_subclass_that_compares_more_than_its_base_keeps_its_keys_apart(cache, base):
    class Measure(base):
        __hash__ = base.__hash__

        def __eq__(self, other):
            return base.__eq__(self, other) and getattr(other, "unit", self.unit) == self.unit

    unit_of = pannier.cached(cache)(lambda measure: measure.unit)
    for unit in ["EUR", "USD", "EUR"]:
        measure = Measure("5")
        measure.unit = unit
        assert unit_of(measure) == unit
    assert unit_of.cache_info().hits == 1


@pytest.mark.parametrize("base", [tuple, list, set, frozenset, dict, OrderedDict])
def test_a_container_is_known_by_all_that_it_holds_and_not_what_it_shows(cache, base):
    """As Django's QueryDict, whose `items` gives only the last value of each name."""

    class Reticent(base):
        def __iter__(self):
            return iter(())

        def items(self):
            return ()

    counter = itertools.count()
    number = pannier.cached(cache)(lambda argument: next(counter))
    assert [number(Reticent([("page", n)])) for n in (1, 2, 1)] == [0, 1, 0]


def test_keys_behave_as_in_a_dict(cache):
    expected = {key: place for place, key in enumerate(HASHABLE)}
    cache.update((key, place) for place, key in enumerate(HASHABLE))
    assert len(cache) == len(expected)
    assert dict(cache) == expected
    with pytest.raises(TypeError, match="unhashable"):
        cache[[1]] = 1


def test_an_object_is_not_kept_alive_nor_mistaken_for_one_at_its_address(cache):
    for _ in range(100):
        key = Plain()
        assert key not in cache
        cache[key] = 1
        watcher = weakref.ref(key)
        del key
        assert watcher() is None
    orphan = next(iter(cache))
    assert isinstance(orphan, pannier.OpaqueKey)
    assert cache.pop(orphan) == 1


def test_objects_kept_to_be_recognised_are_bounded_and_the_used_ones_stay(cache):
    cache[range(-1, 0)] = "used"
    cache[first := Caseless("unused")] = "unused"
    watcher = weakref.ref(first)
    del first
    for number in range(1, 40_000):
        assert range(number) not in cache
        if number % 5_000 == 0:
            assert cache[range(-1, 0)] == "used"
    gc.collect()
    assert watcher() is None


def test_a_class_defined_again_is_another_key(cache, monkeypatch):
    cache[Plain] = 1
    monkeypatch.setitem(globals(), "Plain", type("Plain", (), {}))
    assert Plain not in cache


def test_a_key_without_end_is_not_cached(cache):
    endless = []
    endless.append(endless)
    with pytest.warns(pannier.UncachedWarning, match="RecursionError"):
        assert pannier.cached(cache)(len)(endless) == 1


def test_stored_keys_keep_their_format(cache):
    """Snapshots from earlier releases depend on it."""
    raw = pannier.OpaqueKey
    cache.update({"é": 0, b"a": 1, (None, 7, "a", 0.5): 2, frozenset([b"a"]): 3})
    assert (cache[raw(b"\xc3\xa9")], cache[raw(b"\xffa")]) == (0, 1)
    assert cache[raw(b"\xfe(\4\0\0\0Ni\7\0\0\0u\1\0\0\0ag\0\0\0\0\0\0\xe0?")] == 2
    assert cache[raw(b"\xfe[\2\0\0\0u\3\0\0\0sets\1\0\0\0a")] == 3
