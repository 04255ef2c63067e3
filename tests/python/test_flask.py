"""The backend of Flask-Caching, and the interface that it has from cachelib."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from datetime import timedelta

import flask
import flask_caching
import pytest
from cachelib.serializers import BaseSerializer, JSONSerializer
from framework_support import Unreadable, location_of

import pannier
from pannier.flask import PannierCache


@pytest.fixture
def extension():
    with ExitStack() as stack:

        def make(settings=None, **config):
            config |= {"CACHE_TYPE": "pannier.flask.PannierCache"}
            config |= {"CACHE_PANNIER_SETTINGS": settings}
            made = flask_caching.Cache(flask.Flask(__name__), config=config)
            stack.enter_context(made.cache.cache)
            return made

        yield make


@pytest.fixture(params=["alone", "ring", "server"])
def cache(request, tmp_path):
    settings = "budget=4MiB"
    if request.param == "ring":
        settings += f" fleet=host:{tmp_path}/ring"
    elif request.param == "server":
        settings = location_of(request.getfixturevalue("server"))
    with (backend := PannierCache(settings, clock="manual")).cache:
        yield backend


def test_reads_and_writes(cache):
    assert cache.set("a", [1]) is True and cache.set_many({"b": None, "c": True}) == ["b", "c"]
    assert (cache.add("b", 1), cache.add("d", "text")) == (False, True)
    assert cache.get_many("a", "z", "c", "a") == [[1], None, True, [1]]
    assert cache.get_dict("b", "d") == {"b": None, "d": "text"}
    assert (cache.has("b"), cache.has("z")) == (True, False)
    assert (cache.delete("a"), cache.delete("a")) == (True, False)
    assert cache.delete_many("b", "z") == ["b", "z"] and not cache.has("b")
    assert cache.clear() is True and cache.get("c") is None


def test_timeouts(cache):
    for timeout, seconds in [(None, 300), (20, 20), (timedelta(minutes=1), 60)]:
        assert cache.set("key", 1, timeout) and cache.cache.get_ttl("key") == seconds
    assert cache.set("key", 1, 0) and cache.cache.get_ttl("key") > 10**8
    assert cache.set("key", 1, -1) and not cache.has("key")


def test_counters_start_at_zero_and_keep_their_lifetime(cache):
    assert (cache.inc("up"), cache.dec("down", 3), cache.inc("half", 0.5)) == (1, -3, 0.5)
    assert all(290 < cache.cache.get_ttl(key) <= 300 for key in ["up", "down", "half"])
    cache.set("count", 0, 50)
    with ThreadPoolExecutor(4) as pool:
        assert sorted(pool.map(cache.inc, ["count"] * 100)) == list(range(1, 101))
    assert 40 < cache.cache.get_ttl("count") <= 50


def test_refusals_are_results(cache):
    cache.set("key", "old")
    assert cache.set("key", bytes(5 << 20)) is False and cache.get("key") is None
    assert cache.set_many({"large": bytes(5 << 20), "small": 1}) == ["small"]
    assert cache.inc("k" * 70_000) is None and not cache.add("k" * 70_000, 1)


@pytest.mark.parametrize(
    "config",
    [
        {"settings": "2MiB"},
        {"CACHE_ARGS": ["budget=2MiB"]},
        {"CACHE_OPTIONS": {"budget": 2 << 20, "policy": "lru"}},
        {"settings": "policy=lru", "CACHE_OPTIONS": {"budget": "2MiB"}},
    ],
)
def test_configuration(extension, config):
    cache = extension(**config, CACHE_DEFAULT_TIMEOUT=0, CACHE_KEY_PREFIX="shop:")
    cache.set("key", 1)
    assert cache.cache.cache.stats()["budget"] == 2 << 20
    assert cache.cache.cache.get_ttl("shop:key") == math.inf


def test_missing_budget_is_named(extension):
    with pytest.raises(pannier.SettingsError, match="budget"):
        extension()


def test_configured_serializer_is_used(extension):
    cache = extension("1MiB", CACHE_SERIALIZER=JSONSerializer)
    cache.set_many({"pair": (1, 2), "none": None, "count": 1})
    assert cache.get_many("pair", "none") == [[1, 2], None] and cache.has("none")
    assert cache.cache.inc("count") == 2
    with pytest.raises(pickle.PickleError, match="JSONSerializer cannot store a set"):
        cache.set("key", {1})


@pytest.mark.parametrize("serializer", [None, BaseSerializer])
def test_result_that_does_not_unpickle_is_not_taken_for_none(extension, serializer):
    cache = extension("1MiB", CACHE_SERIALIZER=serializer)

    @cache.memoize(cache_none=True)
    def result():
        return Unreadable(pickle.UnpicklingError)

    assert [type(result()), type(result())] == [Unreadable, Unreadable]


def test_clear_keeps_to_its_prefix_in_every_worker(extension, fleet):
    options = {"CACHE_OPTIONS": {**fleet, "consistent_reads": True}}
    clearer, peer = extension("1MiB", **options), extension("1MiB", **options)
    neighbour = extension("1MiB", **options, CACHE_KEY_PREFIX="blog:")
    peer.set("key", 1), neighbour.set("key", 2)
    assert clearer.clear()
    assert (peer.get("key"), neighbour.get("key")) == (None, 2)


def test_worker_that_never_held_a_key_reads_through(extension, server):
    writer, reader = extension(location_of(server)), extension(location_of(server))
    writer.set_many(dict.fromkeys("abcdef", 1))
    assert reader.get("a") == 1 and reader.has("b") and reader.get_many("c", "z") == [1, None]
    assert not reader.add("d", 2) and reader.cache.inc("e") == 2 and reader.delete("f")


def test_miss_of_a_memoized_function_does_not_write_its_version_again(extension, server):
    cache = extension(location_of(server))
    double = cache.memoize(timeout=50)(lambda number: 2 * number)
    double(1)
    (version,) = (key for key in cache.cache.cache if key.endswith("_memver"))
    before = cache.cache.cache.get_with_token(version)
    assert double(2) == 4 and cache.cache.cache.get_with_token(version) == before
    cache.delete_memoized(double)
    assert cache.cache.cache[version] != before[0]


def test_functions_go_on_without_the_server(extension, server):
    cache = extension(location_of(server, "fleet.timeout=50ms"))
    cache.app.debug = True  # Or Flask-Caching would hide a backend's errors.
    double = cache.memoize()(lambda number: 2 * number)
    with server.frozen():
        assert (double(1), double(1)) == (2, 2)
        assert (cache.set("a", 1), cache.add("b", 1), cache.clear()) == (False, False, False)
        assert cache.cache.inc("c") is None
