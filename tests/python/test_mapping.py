import copy
import json
import pickle
import sys
import threading
from collections.abc import MutableMapping
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import cachetools
import pytest

import pannier

LARGE = 1 << 20
VALUES = {
    "empty bytes": b"",
    "empty text": "",
    "none": None,
    "surrogate": "\ud800 é",
    "nested": {"a": [1, (2.5, b"x")]},
    "bytearray": bytearray(b"abc"),
    "large bytes": b"\xff" * LARGE,
    "large ascii": "x" * LARGE,
    "large text": "x" * LARGE + "é",
    "large object": ["x" * LARGE],
}


@pytest.mark.parametrize("compression", ["none", "lz4"])
@pytest.mark.parametrize("name", VALUES)
def test_a_value_comes_back_equal_and_of_its_type(name, compression):
    cache = pannier.Cache("16MiB", compression=compression)
    cache["key"] = VALUES[name]
    for found in (cache["key"], cache.get_or_load("key", pytest.fail), cache.pop("key")):
        assert type(found) is type(VALUES[name])
        assert found == VALUES[name]


@pytest.mark.parametrize("header", [b"", b"=", b"T", b"S", b"J", b"I"])
def test_bytes_that_look_like_a_header_are_never_unpickled(cache, header):
    cache["key"] = disguised = b"\xc1\xf5" + header + pickle.dumps([1])
    assert cache["key"] == cache.view("key") == disguised


def test_bytes_are_stored_as_they_are(cache):
    cache["key"] = b"12345"
    assert (cache.stats()["key_bytes"], cache.stats()["value_bytes"]) == (3, 5)


def test_it_is_a_mutable_mapping(cache):
    assert isinstance(cache, MutableMapping)
    assert not cache
    cache.update({"a": 1, (1, 2): None}, b=2)
    assert cache == {"a": 1, "b": 2, (1, 2): None} == dict(cache)
    assert cache != {"a": 1}
    assert len(cache) == len(cache.items()) == 3
    assert cache.keys() & {"a", "z"} == {"a"}
    assert 2 in cache.values()
    assert (cache.setdefault("a", 5), cache.setdefault("c", 5)) == (1, 5)
    assert (cache.get("z"), cache.get("z", 0), cache.get("z", default=1)) == (None, 0, 1)
    assert (cache.pop("a"), cache.pop("a", None)) == (1, None)
    del cache["c"]
    assert {cache.popitem(), cache.popitem()} == {("b", 2), ((1, 2), None)}
    with pytest.raises(KeyError):
        cache.popitem()


@pytest.mark.parametrize("method", ["__getitem__", "__delitem__", "pop", "view"])
@pytest.mark.parametrize("key", ["a", (1, 2), None])
def test_a_miss_is_a_key_error_with_the_key(cache, method, key):
    with pytest.raises(KeyError) as raised:
        getattr(cache, method)(key)
    assert raised.value.args == (key,)


def test_length_and_iteration_leave_out_what_has_expired_or_lost_its_tag(cache):
    cache.set("expired", 1, ttl=1)
    cache.set("tagged", 2, tags="tag")
    cache["kept"] = 3
    cache.advance_clock(1)
    cache.delete_tag("tag")
    assert list(iter(cache)) == ["kept"]
    assert len(cache) == 1


@pytest.mark.parametrize("compression", ["none", "lz4"])
def test_get_many_gives_the_keys_that_have_a_value(compression):
    cache = pannier.Cache("16MiB", compression=compression)
    held = {n: "text" * n for n in range(100) if n % 3} | {"": b"", ("a", 1): None, None: [1]}
    cache.update(held)
    assert cache.get_many(iter([*range(100), "", ("a", 1), None, "absent"])) == held
    assert (cache.stats()["hits"], cache.stats()["misses"]) == (len(held), 35)
    assert cache.get_many([]) == {}
    with pytest.raises(TypeError, match="several keys"):
        cache.get_many("key")


def test_get_many_releases_its_pins_when_a_value_cannot_be_decoded():
    cache = pannier.Cache("16MiB", serializer=SimpleNamespace(dumps=str, loads=int))
    cache.update(a=1, b=[], c=3)
    with pytest.raises(ValueError, match="invalid literal"):
        cache.get_many(["a", "b", "c"])
    cache.clear()
    assert cache.stats()["pinned_bytes"] == 0


def test_items_skip_entries_that_leave_meanwhile(cache):
    cache.update(a=1, b=2)
    assert len([cache.clear() for _ in cache.items()]) == 1


def test_a_prefix_erases_only_keys_of_its_type(cache):
    cache.update({"/a/1": 1, "/b": 2, b"/a/1": 3, b"/b": 4, 5: 5})
    assert cache.delete_prefix("/a/") == cache.delete_prefix(b"/b") == cache.delete_prefix("") == 1
    assert set(cache) == {b"/a/1", 5}


@pytest.mark.parametrize("lock", [None, threading.Lock()])
def test_it_drops_into_cachetools(lock):
    calls = []

    @cachetools.cached(pannier.Cache("1MiB"), lock=lock, info=True)
    def pad(size, *, fill="x"):
        calls.append(size)
        return fill * size

    assert pad(2) == pad(2) == "xx"
    assert pad(2, fill="y") == pad(2, fill="y") == "yy"
    assert len(pad(2 * LARGE)) == 2 * LARGE
    assert calls == [2, 2, 2 * LARGE]
    assert pad.cache_info().currsize == 2


def test_the_serializer_is_replaceable():
    cache = pannier.Cache("1MiB", serializer=json)
    cache.update(list=("é", 1), text="[]", bytes=b"[]")
    assert cache == {"list": ["é", 1], "text": "[]", "bytes": b"[]"}
    assert cache.view("list") == json.dumps(["é", 1]).encode()


def test_a_serializer_that_fails_leaves_the_old_value():
    cache = pannier.Cache("1MiB", serializer=SimpleNamespace(dumps=len, loads=len))
    cache["key"] = "old"
    with pytest.raises(TypeError, match="has no len"):
        cache["key"] = 5
    with pytest.raises(TypeError, match="must return bytes or str"):
        cache["key"] = [5]
    assert cache["key"] == "old"


def test_a_view_is_read_only_and_holds_its_pin(cache):
    cache["key"] = b"x" * LARGE
    view = cache.view("key")
    with pytest.raises(TypeError):
        view[0] = 0
    part = view[:3]
    view.release()
    cache["key"] = b"new"
    assert part == b"xxx"
    assert cache.stats()["pinned_bytes"] >= LARGE
    cache["copy"] = part
    del part
    cache.maintain()
    assert cache.stats()["pinned_bytes"] == 0
    assert cache["copy"] == b"xxx"


def test_pins_that_hold_the_budget_refuse_a_put():
    cache = pannier.Cache("1MiB")
    cache["a"] = bytes(700_000)
    with cache.view("a"), pytest.raises(pannier.RefusedError) as raised:
        cache["b"] = bytes(700_000)
    assert pickle.loads(pickle.dumps(raised.value)).reason == "pinned"
    assert cache.set("b", bytes(700_000))


def test_a_condition_that_fails_changes_nothing(cache):
    assert cache.set("key", None, if_absent=True)
    assert not cache.set("key", 1, if_absent=True)
    assert not cache.set("key", 1, if_value=0)
    assert cache.set("key", 2, if_value=None)
    assert cache["key"] == 2


def test_threads_lose_no_update_and_pop_no_value_twice(cache):
    def work(_):
        for _ in range(200):
            while not cache.set("count", (old := cache["count"]) + 1, if_value=old):
                pass
        return [value for key in range(500) if (value := cache.pop(key, None)) is not None]

    cache.update({key: key for key in range(500)}, count=0)
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(4) as pool:
            popped = sum(pool.map(work, range(4)), [])
    finally:
        sys.setswitchinterval(interval)
    assert cache == {"count": 800}
    assert sorted(popped) == list(range(500))


@pytest.mark.parametrize("duplicate", [copy.copy, pickle.dumps])
def test_a_cache_cannot_be_copied(cache, duplicate):
    with pytest.raises(TypeError):
        duplicate(cache)
