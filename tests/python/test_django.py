"""Django's backend interface, in its plain and its async forms."""

import asyncio
import json
import os
import pickle
import threading
import uuid
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import pytest
from django.core.cache import CacheHandler, CacheKeyWarning, InvalidCacheBackendError
from django.utils.safestring import SafeString
from framework_support import AsyncForms, Unreadable, location_of

BACKEND = "pannier.django.PannierCache"


def handler(location, **aliases):
    common = {"BACKEND": BACKEND, "LOCATION": location}
    return CacheHandler({name: {**common, **aliases[name]} for name in aliases})


def backend(location, **params):
    return handler(location, default=params)["default"]


@pytest.fixture
def location():
    """A cache lasts as long as the process, so each test has a LOCATION of its own."""
    text = f"budget=4MiB clock=manual fleet.name={uuid.uuid4()}"
    yield text
    backend(text).cache.close()


@pytest.fixture(params=["alone", "ring", "server"])
def opened(request, tmp_path, location):
    if request.param == "ring":
        location += f" fleet=host:{tmp_path}/ring"
    elif request.param == "server":
        location = location_of(request.getfixturevalue("server"), "clock=manual")
    with (made := backend(location)).cache:
        yield made


@pytest.fixture(params=["plain", "async"])
def cache(request, opened):
    return opened if request.param == "plain" else AsyncForms(opened)


def test_values_come_back_as_copies_of_their_own_type(cache):
    for value in [None, False, 0, -7, 2**70, 1.5, "", "é", SafeString("<b>"), b"12", {"a": [1]}]:
        assert cache.set("key", value) is None
        found = cache.get("key", "absent")
        assert (found, type(found)) == (value, type(value)) and cache.has_key("key")
    found["a"].clear()
    assert cache.get("key") == {"a": [1]}
    assert (cache.delete("key"), cache.delete("key")) == (True, False)
    assert (cache.get("key"), cache.get("key", 5), cache.has_key("key")) == (None, 5, False)


def test_timeouts(cache):
    cache.set("default", 1)
    cache.set("forever", 1, None)
    assert cache.add("fraction", 1, 30.5)
    lives = {"default", "forever", "fraction"}
    for seconds, dying in [(30.1, None), (0.5, "fraction"), (269, None), (1, "default")]:
        cache.cache.advance_clock(seconds)
        lives.discard(dying)
        assert {
            key for key in ["default", "forever", "fraction"] if f":1:{key}" in cache.cache
        } == (lives)
    cache.cache.advance_clock("1000d")
    assert ":1:forever" in cache.cache


@pytest.mark.parametrize("timeout", [0, -1])
def test_timeout_that_is_over_leaves_no_value(cache, timeout):
    cache.set_many(dict.fromkeys("abcd", "old"))
    cache.set("a", "new", timeout)
    assert cache.set_many({"b": "new"}, timeout) == []
    assert (cache.touch("c", timeout), cache.touch("absent", timeout)) == (True, False)
    assert (cache.add("d", "new", timeout), cache.add("e", "new", timeout)) == (False, True)
    assert cache.get_or_set("f", "new", timeout) == "new"
    assert cache.get_many("abcdef") == {"d": "old"}


def test_add_and_touch(cache):
    assert (cache.add("key", None, 10), cache.add("key", 2)) == (True, False)
    assert (cache.touch("key", 50), cache.touch("absent")) == (True, False)
    assert cache.cache.get_ttl(":1:key") == 50
    assert cache.touch("key") and cache.cache.get_ttl(":1:key") == 300
    assert cache.touch("key", None) and cache.cache.get_ttl(":1:key") > 10**8
    assert cache.get_many(["key", "absent"]) == {"key": None}


def test_incr_keeps_the_lifetime_of_any_number(cache):
    for start, delta in [(40, 2), (0.5, 2), (1, 0.5), (Decimal(3), 1), (2**63 - 1, 1), (1, 2**64)]:
        cache.set("key", start, 50)
        assert cache.incr("key", delta) == cache.get("key") == start + delta
        assert cache.decr("key") == start + delta - 1
        assert 40 < cache.cache.get_ttl(":1:key") <= 50


def test_incr_needs_a_number(cache):
    for call, delta in [(cache.incr, 1), (cache.decr, 1), (cache.incr, 0.5)]:
        with pytest.raises(ValueError, match="Key 'absent' not found"):
            call("absent", delta)
    cache.set("text", "12")
    with pytest.raises(TypeError):
        cache.incr("text")
    assert cache.get_many(["text", "absent"]) == {"text": "12"}


def test_batches_and_clear(cache):
    items = {number: str(number) for number in range(300)}
    assert cache.set_many(items) == [] and cache.set_many({}) == []
    assert list(cache.get_many(iter(range(400))).items()) == list(items.items())
    cache.delete_many(iter(range(1, 400)))
    assert cache.get_many(items) == {0: "0"}
    cache.clear()
    assert cache.get_many(items) == {}


def test_get_or_set_keeps_the_first_value(cache):
    assert cache.get_or_set("none", lambda: None) is None
    assert cache.get_or_set("none", pytest.fail) is None

    def lose_the_race():
        cache.cache[":1:key"] = "first"
        return "second"

    assert cache.get_or_set("key", lose_the_race) == "first"


def test_versions(cache):
    cache.set("key", "one")
    assert cache.add("key", 20, version=2) and cache.incr("key", version=2) == 21
    assert cache.incr_version("key", version=2) == 3
    assert [cache.get("key", version=version) for version in (1, 2, 3)] == ["one", None, 21]
    assert cache.decr_version("key", version=3) == 2
    assert cache.touch("key", version=2) and cache.get_many(["key"], version=2) == {"key": 21}
    assert cache.delete("key", version=2) and cache.has_key("key")
    with pytest.raises(ValueError, match="not found"):
        cache.incr_version("absent")


def test_refused_value_is_a_miss_and_takes_the_old_one_away(cache):
    large = bytes(5 << 20)
    cache.set_many({"a": "old", "b": "old"})
    cache.set("a", large)
    assert cache.set_many({"b": large, "c": "small"}) == ["b"]
    assert cache.get_many("abc") == {"c": "small"}
    assert cache.get_or_set("d", large) == large
    with pytest.warns(CacheKeyWarning):
        assert not cache.add("k" * 70_000, 1) and not cache.delete("k" * 70_000)


def test_value_that_does_not_pickle_is_the_callers_error(cache):
    for call in (cache.set, cache.add):
        with pytest.raises(TypeError, match="pickle"):
            call("key", threading.Lock())


@pytest.mark.parametrize("error", [ImportError, KeyError, RuntimeError, pickle.UnpicklingError])
def test_value_that_does_not_unpickle_is_a_miss_that_can_be_replaced(cache, error, caplog):
    cache.set_many({**dict.fromkeys("abcd", Unreadable(error)), "e": 1})
    assert cache.get("a", "absent") == "absent" and cache.add("a", 1)
    assert cache.get_many("be") == {"e": 1}
    assert cache.get_or_set("c", "new") == cache.get("c") == "new"
    with pytest.raises(ValueError, match="not found"):
        cache.incr("d")
    assert [record.exc_info[0] for record in caplog.records] == [error] * 4


def test_keys_that_memcached_would_refuse_warn_and_work(cache):
    for key in ["two words", "k" * 251]:
        with pytest.warns(CacheKeyWarning):
            cache.set(key, 1)
        with pytest.warns(CacheKeyWarning):
            assert cache.get_many([key]) == {key: 1}


def test_add_incr_and_delete_are_atomic(opened):
    def compete(_):
        for key in range(50):
            opened.incr("int"), opened.incr("float")
            yield opened.add(f"lock{key}", 1) + opened.delete(f"ticket{key}")

    opened.set_many({"int": 0, "float": 0.0, **{f"ticket{key}": 1 for key in range(50)}})
    with ThreadPoolExecutor(4) as pool:
        assert sum(pool.map(sum, map(compete, range(4)))) == 100
    assert opened.get_many(["int", "float"]) == {"int": 200, "float": 200}


def test_aliases_of_one_location_share_a_cache(location):
    caches = handler(
        location,
        plain={"OPTIONS": {"MAX_ENTRIES": 1}},
        prefixed={"KEY_PREFIX": "shop", "VERSION": 7, "TIMEOUT": 20},
        custom={"KEY_FUNCTION": lambda key, prefix, version: key.upper(), "TIMEOUT": None},
    )
    for alias in caches:
        caches[alias].set("key", alias)
    caches.close_all()
    cache = caches["plain"].cache
    lifetimes = {key: cache.get_ttl(key) for key in cache}
    assert lifetimes == {":1:key": 300, "shop:7:key": 20, "KEY": float("inf")}
    assert "key" not in backend(f"{location} policy=lru")


def test_threads_tasks_and_forked_children_share_a_cache(location):
    caches, barrier = handler(location, default={}), threading.Barrier(8)

    def open_together(_):
        barrier.wait()
        return caches["default"], caches["default"].cache

    async def count():
        return await caches["default"].aincr("count")

    with ThreadPoolExecutor(8) as pool:
        backends, opened = zip(*pool.map(open_together, range(8)), strict=True)
    assert (len(set(map(id, backends))), len(set(map(id, opened)))) == (8, 1)
    backends[0].set("count", 0)
    assert [asyncio.run(count()), asyncio.run(count())] == [1, 2]
    if (child := os.fork()) == 0:
        os._exit(backend(location).get("count", 0))
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 2


class Json:
    dumps, loads = staticmethod(json.dumps), staticmethod(json.loads)


@pytest.mark.parametrize("serializer", [json, Json, Json(), f"{__name__}.Json"])
def test_options_are_keywords_of_the_cache(location, serializer):
    options = {"serializer": serializer, "budget": "1MiB", "partitioned.limits": ["1KiB"]}
    cache = backend(location, OPTIONS=options)
    cache.set_many({"pair": (1, 2), "count": 1})
    assert (cache.get("pair"), cache.incr("count")) == ([1, 2], 2)
    assert cache.cache.stats()["budget"] == 1 << 20
    assert backend(location, OPTIONS=dict(options)).cache is cache.cache


@pytest.mark.parametrize(
    ("location", "cause"),
    [("", "budget"), ("budget=1MiB polcy=lru", "polcy"), (["1MiB"], "settings string")],
)
def test_bad_location_names_its_fault(location, cause):
    with pytest.raises(InvalidCacheBackendError, match=cause):
        backend(location).get("key")
