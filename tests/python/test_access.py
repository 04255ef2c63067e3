"""What the shared cases leave out of counters, tokens, buffers and batches: Python's own types."""

import array
import enum
import json
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from pathlib import Path
from types import SimpleNamespace

import pytest

import pannier

# Written by release 1.0 with its default serializer: {"five": 5, "yes": True}.
RELEASED_SNAPSHOT = Path(__file__).with_name("release-1.0.snapshot")


class Level(enum.IntEnum):
    LOW = 1


class Column:
    """Its copy pickles to other bytes, since only the original shares the string "id"."""

    def __init__(self):
        self.id = 1
        self.order_by = "id"


def on_four_threads(work):
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(4) as pool:
            return list(pool.map(work, range(4)))
    finally:
        sys.setswitchinterval(interval)


@pytest.mark.parametrize("value", [True, Level.LOW, 2**63, -(2**63) - 1, 5.0, "5", None])
def test_only_a_plain_int_of_64_bits_is_a_counter(cache, value):
    cache["key"] = value
    with pytest.raises(pannier.NotANumberError):
        cache.increment("key")
    assert (type(cache["key"]), cache["key"]) == (type(value), value)


def test_digits_in_bytes_count_and_stay_bytes(cache):
    cache.update(digits=b"41", disguised=b"\xc1\xf5I41")
    assert (cache.increment("digits"), cache["digits"]) == (42, b"42")
    assert cache["disguised"] == b"\xc1\xf5I41"


def test_a_serializer_of_ones_own_sees_every_int_that_is_set_and_counters_work_beside_it():
    cache = pannier.Cache("1MiB", serializer=SimpleNamespace(dumps=json.dumps, loads=float))
    cache["set"] = 5
    assert type(cache["set"]) is float
    with pytest.raises(pannier.NotANumberError):
        cache.increment("set")
    assert cache.increment("count", 6) == cache["count"] == 6
    assert not cache.set("count", 0, if_value=5)
    assert cache.set("count", 0, if_value=6)


def test_an_int_from_release_1_0_is_read_and_matches_if_value(cache):
    assert cache.load(RELEASED_SNAPSHOT) == 2
    assert cache == {"five": 5, "yes": True} and pickle.loads(cache.view("five")) == 5
    assert not cache.set("five", 0, if_value=4) and not cache.set("yes", 0, if_value=1)
    assert cache.set("five", 6, if_value=5)
    assert cache.increment("five") == 7


def test_a_counter_survives_a_snapshot(cache, tmp_path):
    cache.increment(None, -7)
    cache.save(tmp_path / "snapshot")
    cache.clear()
    cache.load(tmp_path / "snapshot")
    assert cache.increment(None) == -6


def test_a_required_counter_that_is_missing_is_a_key_error(cache):
    with pytest.raises(KeyError) as raised:
        cache.increment((1, 2), if_present=True)
    assert raised.value.args == ((1, 2),)


def test_threads_lose_no_increment(cache):
    sums = on_four_threads(lambda _: [cache.increment("count") for _ in range(2000)])
    assert sorted(sum(sums, [])) == list(range(1, 8001))


def test_threads_lose_no_update_of_a_set_under_tokens(cache):
    def work(thread):
        for number in range(thread, 400, 4):
            while True:
                members, token = cache.get_with_token("members", set())
                if cache.set("members", members | {number}, if_token=token):
                    break

    on_four_threads(work)
    assert cache["members"] == set(range(400))


def test_a_token_matches_where_a_copy_pickles_differently(cache):
    cache["key"] = Column()
    column, token = cache.get_with_token("key")
    assert not cache.set("key", 0, if_value=column)
    assert cache.set("key", 0, if_token=token)


@pytest.mark.parametrize("value", [Column(), "text", 55, b"bytes"], ids=type)
def test_a_whole_view_matches_the_value_that_it_shows(cache, value):
    cache["key"] = value
    view = cache.view("key")
    for other in (view[1:], view[:-1], view[::-1][:1]):
        assert not cache.set("key", 0, if_value=other)
    assert cache.set("key", 0, if_value=view)
    assert not cache.set("key", 1, if_value=view)


@pytest.mark.parametrize("compression", ["none", "lz4"])
@pytest.mark.parametrize("size", [8, 1 << 20])
def test_get_into_fills_any_writable_buffer(compression, size):
    cache = pannier.Cache("16MiB", compression=compression)
    cache["key"] = value = b"abcd" * (size // 4)
    for buffer in (memoryview(bytearray(size + 1))[1:], array.array("I", bytes(size))):
        assert cache.get_into("key", buffer) == size
        assert bytes(buffer) == value
    with pytest.raises(pannier.BufferTooSmallError) as raised:
        cache.get_into("key", small := bytearray(size - 1))
    assert pickle.loads(pickle.dumps(raised.value)).size == size
    assert small == bytes(size - 1)


def test_batches_take_any_keys_and_values_in_any_number(cache):
    items = {n: "text" * n for n in range(1000)} | {None: None, ("a", 1): bytes(1 << 20)}
    assert cache.set_many(iter(items.items())) == []
    assert cache == items
    assert cache.set_many([(-1, 1), (-1, 2), (999, 3)], if_absent=True) == [-1, 999]
    assert cache.delete_many(iter(items)) == len(items)
    assert cache == {-1: 1}


def test_a_lifetime_takes_any_form_of_time(cache):
    cache[None] = 1
    for ttl in (90, "90s", timedelta(minutes=1.5)):
        assert cache.touch(None, 1) and cache.touch(None, ttl)
        assert cache.get_ttl(None) == 90


@pytest.mark.parametrize(
    ("error", "words", "call"),
    [
        (TypeError, "delta must be an int", lambda c: c.increment("key", 1.0)),
        (OverflowError, "64-bit", lambda c: c.increment("key", 2**63)),
        (TypeError, "math.inf", lambda c: c.touch("key", None)),
        (TypeError, "get_with_token", lambda c: c.set("key", 2, if_token=(1, 1))),
        (TypeError, "get_with_token", lambda c: c.set("key", 2, if_token=-1)),
        (TypeError, "writable", lambda c: c.get_into("key", b"bytes")),
        (TypeError, "contiguous", lambda c: c.get_into("key", memoryview(bytearray(4))[::2])),
        (TypeError, "pair", lambda c: c.set_many([("key", 2), "ab"])),
        (TypeError, "pickle", lambda c: c.set_many({"key": 2, "bad": sys.stdout})),
        (TypeError, "several keys", lambda c: c.delete_many("key")),
        (TypeError, "unhashable", lambda c: c.delete_many(["key", []])),
    ],
)
def test_bad_input_is_named_and_changes_nothing(cache, error, words, call):
    cache["key"] = 1
    with pytest.raises(error, match=words):
        call(cache)
    assert cache == {"key": 1}
