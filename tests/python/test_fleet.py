"""Caches that agree. Two in one process stand for two processes."""

import asyncio
import json
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from datetime import timedelta

import pytest

import pannier


@pytest.fixture
def join():
    with ExitStack() as stack:
        yield lambda **settings: stack.enter_context(pannier.Cache("4MiB", **settings))


@pytest.fixture
def pair(fleet, join):
    return join(**fleet), join(**fleet)


@pytest.fixture
def on_server(server, join):
    return [join(fleet=server.address, fleet_timeout=10) for _ in range(2)]


def sync(*caches):
    for cache in caches:
        cache.sync()


def test_the_calls_work_without_a_fleet(cache):
    async def main():
        assert await cache.aset("a", 1) and not await cache.aset("a", 2, if_value=3)
        assert await cache.aincrement("a") == await cache.aget_through("a") == 2
        assert await cache.aget_with_token("a") == cache.get_with_token("a")
        assert await cache.atouch("a", 5) and await cache.async_sync() is None

    asyncio.run(main())
    cache.sync()
    assert (cache.get_through("a"), cache.get_through("b", 0)) == (2, 0)
    assert "fleet" not in cache.stats() and "fleet" not in cache.settings


def test_settings_are_keywords(join, tmp_path):
    times = {"fleet_timeout": 0.25, "fleet.max_stale": timedelta(minutes=1)}
    cache = join(fleet=f"host:{tmp_path}/ring", fleet_name="shop", fleet_mode=0o660, **times)
    expected = "fleet.name=shop fleet.max_stale=1m fleet.timeout=250ms fleet.mode=660"
    assert set(expected.split()) <= set(cache.settings.split())


def test_a_password_never_shows(join, start_server):
    path = start_server("--requirepass", "hunter2").path
    cache = join(fleet=f"unix://:hunter2@{path}", fleet_timeout=10)
    assert cache.increment("a") == 1 and cache.stats()["fleet"]["state"] == "live"
    shown = [repr(cache), cache.settings, cache.stats(), pannier.prometheus({"a": cache})]
    for wrong in [f"unix://:hunter2x@{path}", "redis://:hunter2@:0", "unix://:hunter2@/\0"]:
        with pytest.raises(ValueError) as caught:
            join(fleet=wrong, fleet_timeout=10)
        shown.append(caught.value)
    assert "hunter2" not in repr(shown)


@pytest.mark.parametrize(
    "delete",
    [
        lambda cache: cache.delete("key"),
        lambda cache: cache.pop("key", None),
        lambda cache: cache.delete_many(["key"]),
        lambda cache: cache.delete_tag("tag"),
        lambda cache: cache.delete_prefix("k"),
        lambda cache: cache.clear(),
    ],
)
def test_a_delete_reaches_a_key_that_only_the_other_cache_holds(pair, delete):
    a, b = pair
    b.set("key", "old", tags="tag")
    sync(b, a)
    delete(a)
    sync(a, b)
    assert b.get_through("key") is None and b.stats()["fleet"]["received"] == 1


def test_what_cannot_be_fleet_wide_is_refused(pair, tmp_path):
    class Model:
        def __eq__(self, other):
            return True

        def __hash__(self):
            return 1

    cache = pair[0]
    cache.save(tmp_path / "snapshot")
    with pytest.raises(pannier.NotFleetWideError):
        cache.load(tmp_path / "snapshot")
    with pytest.raises(pannier.NotFleetWideError):
        cache.delete_prefix("")
    with pytest.raises(pannier.NotFleetWideError, match="Model"):
        cache["user", Model()] = 1
    cache[Model, 1.5, frozenset("ab")] = 1


def test_cache_clear_reaches_a_function_whose_results_are_not_shared(pair):
    origin = ["old"]
    first, second = (pannier.cached(cache)(lambda: origin[0]) for cache in pair)
    assert (first(), second(), second()) == ("old",) * 3
    assert second.cache_info() == (1, 1, None, 1)
    origin[0] = "new"
    first.cache_clear()
    sync(*pair)
    assert second() == "new"


def test_another_serializers_value_is_a_miss(fleet, join):
    pickling, other = join(**fleet), join(**fleet, serializer=json)
    other["key"] = ["old"]
    sync(other, pickling)
    pickling["key"] = {"new"}
    sync(pickling, other)
    assert other.get_through("key") is None


def test_the_server_judges_conditions_and_counters(on_server):
    a, b = on_server
    assert (a.increment("count"), b.increment("count", 2)) == (1, 3)
    assert (a.setdefault("key", "first"), b.setdefault("key", "second")) == ("first", "first")
    value, token = b.get_with_token("key")
    assert value == "first" and a.set("key", 2, if_token=token)
    assert not b.set("key", 3, if_token=token) and b.set("key", 3, if_value=2)
    assert b.set_many({"key": 4, "far": 5}, if_absent=True) == ["key"]
    assert a.get("far") is None and a.touch("far", 60) and a.get_through("far") == a["far"] == 5
    assert not a.touch("none", 60)
    with pytest.raises(KeyError):
        a.increment("none", if_present=True)

    async def main():
        assert await a.aincrement("count") == 4 and await b.atouch("count", 60)
        _, token = await a.aget_with_token("new")
        assert await b.aset("new", 1, if_token=token) and not await a.aset("new", 2, if_token=token)
        await b.async_sync()
        assert (await a.aget_through("new"), await a.aget_through("none", 0)) == (1, 0)

    asyncio.run(main())


def test_callers_in_two_caches_share_one_load(on_server):
    loads = []

    def load():
        loads.append(1)
        time.sleep(0.1)
        return "value"

    async def await_it(cache):
        return await cache.aget_or_load("key", lambda: asyncio.to_thread(load))

    with ThreadPoolExecutor(8) as pool:
        calls = [pool.submit(cache.get_or_load, "key", load) for cache in on_server * 2]
        calls += [pool.submit(asyncio.run, await_it(cache)) for cache in on_server * 2]
    assert [call.result() for call in calls] == ["value"] * 8 and len(loads) == 1


def test_asking_the_server_is_no_wait_for_a_load(server, join):
    a, b = (join(fleet=server.address, fleet_timeout=0.3) for _ in range(2))

    def load():
        with pytest.raises(pannier.WaitTimeoutError):
            b.get_or_load("key", bytes, timeout=0)
        with pytest.raises(pannier.DeadlockError):
            a.get_or_load("key", bytes)
        return "value"

    assert a.get_or_load("key", load, timeout=0) == "value"


def test_every_waiter_gets_the_loaders_own_exception(server, on_server):
    async def fail():
        raise LookupError

    async def main():
        with server.frozen():
            calls = [asyncio.create_task(on_server[0].aget_or_load("key", fail)) for _ in range(4)]
            await asyncio.sleep(0)
        return await asyncio.gather(*calls, return_exceptions=True)

    first, *others = asyncio.run(main())
    assert type(first) is LookupError and others == [first] * 3


def test_a_hook_may_wait_for_the_server(server, join):
    loaded, done = [], threading.Event()

    def reload(event):
        loaded.append(a.get_or_load(event.key, lambda: "new"))
        done.set()

    a = join(fleet=server.address, fleet_timeout=10, hook=reload, events=["removal"])
    b = join(fleet=server.address, fleet_timeout=10)
    a["key"] = "old"
    sync(a, b)
    b.delete("key")
    assert done.wait(30) and loaded == ["new"]


def test_an_event_loop_goes_on_while_the_server_is_frozen(server, join):
    cache = join(fleet=server.address, fleet_timeout=0.5)
    cache.sync()

    async def main():
        calls = asyncio.gather(
            cache.async_sync(0.5),
            cache.aget_through("a", "miss"),
            cache.aget_or_load("b", lambda: asyncio.sleep(0, "loaded")),
            cache.aset("a", 1, if_absent=True),
            cache.aincrement("a"),
            cache.atouch("a", 1),
            cache.aget_with_token("a"),
            return_exceptions=True,
        )
        ticks = 0
        while not calls.done():
            ticks += await asyncio.sleep(0.01, 1)
        return [getattr(result, "reason", result) for result in calls.result()], ticks

    with server.frozen():
        results, ticks = asyncio.run(main())
        assert cache.stats()["fleet"]["state"] == "grace"
    assert results == ["timed_out", "miss", "loaded", *["unavailable"] * 4] and ticks > 10
