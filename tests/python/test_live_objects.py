"""Caches that keep the objects themselves."""

import asyncio
import gc
import weakref

import pytest

import pannier


class Thing:
    def __init__(self, size=0):
        self.body = bytearray(size)


@pytest.fixture
def live():
    with pannier.Cache("1MiB", serializer=None) as opened:
        yield opened


def test_every_call_gives_the_object_itself(live):
    one, other = Thing(), Thing()
    assert live.set_many({"a": one, "b": b""}) == []
    assert live["a"] is live.get_many(["a"])["a"] is live.get_with_token("a")[0] is one
    assert not live.set("a", 0, if_value=other) and live.set("a", other, if_value=one)
    assert asyncio.run(live.aset("c", one)) and live.pop("c") is one and live["b"] == b""
    assert live.set("n", 1) and live.increment("n") == 2
    with pytest.raises(TypeError, match="live object"):
        live.view("a")


def test_what_objects_refer_to_is_charged_and_freed(live):
    watchers = []
    for key in range(200):
        live[key] = {"things": [thing := Thing(50_000)]}
        watchers.append(weakref.ref(thing))
    del thing
    assert 10 < sum(watcher() is not None for watcher in watchers) <= 21
    live.clear()
    assert not any(watcher() for watcher in watchers)


def test_the_callers_function_gives_the_charge():
    cache = pannier.Cache("1MiB", serializer=None, getsizeof=lambda value: value[0])
    with pytest.raises(pannier.RefusedError):
        cache["a"] = [2 << 20]
    with pytest.raises(ValueError, match="negative"):
        cache["a"] = [-1]
    with pytest.raises(TypeError, match="serializer=None"):
        pannier.Cache("1MiB", getsizeof=len)


def test_a_cycle_through_the_cache_is_collected():
    cache, thing = pannier.Cache("1MiB", serializer=None), Thing()
    thing.function = pannier.cached(cache)(lambda thing=thing: (thing,))
    cache["self"] = (cache, thing.function())
    watcher = weakref.ref(thing)
    del cache, thing
    gc.collect()
    assert watcher() is None
    assert not [item for item in gc.get_objects() if type(item) is Thing]


def test_a_result_that_can_be_used_once_is_not_shared(live):
    numbers = pannier.cached(live)(lambda: (n for n in range(3)))
    with pytest.warns(pannier.UncachedWarning, match="only once"):
        assert list(numbers()) == list(numbers()) == [0, 1, 2]


def test_objects_stay_local_and_erases_reach_them(fleet):
    with (
        pannier.Cache("1MiB", serializer=None, **fleet) as a,
        pannier.Cache("1MiB", serializer=None, **fleet) as b,
    ):
        a.sync(), b.sync()
        thing = a.get_or_load("key", Thing)
        a.sync(), b.sync()
        assert a["key"] is thing and b.get_through("key") is None
        b.delete("key")
        b.sync(), a.sync()
        assert "key" not in a


def test_a_forked_child_has_the_objects(run_script):
    run_script("""
        import gc, os, pannier
        cache = pannier.Cache("1MiB", serializer=None, maintenance="1ms")
        cache["key"] = value = [cache]
        if (child := os.fork()) == 0:
            assert cache.pop("key") is value
            gc.collect()
            raise SystemExit
        assert os.waitpid(child, 0)[1] == 0 and cache["key"] is value
    """)
