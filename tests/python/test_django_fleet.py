"""Django's backends in a fleet, and what they do when its server fails."""

import asyncio
import itertools
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest
from framework_support import AsyncForms, Unreadable, location_of

import pannier
from pannier.django import PannierCache

SESSION = "django.contrib.sessions.cache0123"


@pytest.fixture(params=["plain", "async"])
def form(request):
    return AsyncForms if request.param == "async" else lambda backend: backend


@pytest.fixture
def join(server):
    """Opens a backend that stands for another worker's: its seed gives it a cache of its own."""
    seeds = itertools.count(1)
    with ExitStack() as stack:

        def join(more="", **options):
            location = location_of(server, f"seed={next(seeds)} {more}")
            backend = PannierCache(location, {"OPTIONS": options})
            stack.enter_context(backend.cache)
            return backend

        yield join


def test_worker_that_never_held_a_key_reads_through(join, form):
    writer, reader = form(join()), form(join())
    writer.set_many(dict.fromkeys("abcdefghi", 1))
    assert reader.get("a") == 1 and reader.has_key("b") and reader.get_many("cz") == {"c": 1}
    assert reader.get_or_set("d", pytest.fail) == 1 and not reader.add("e", 2)
    assert reader.touch("f") and reader.incr("g") == 2 and reader.incr_version("h") == 2
    assert reader.delete("i") and not writer.delete("i")


def test_one_worker_wins_each_add_and_each_delete(join):
    workers = [join() for _ in range(3)]
    workers[0].set_many({"count": 0, **dict.fromkeys(range(30), "ticket")})

    def compete(worker):
        for key in range(30):
            worker.get(key), worker.incr("count")
            yield worker.add(f"lock{key}", 1) + worker.delete(key)

    with ThreadPoolExecutor(3) as pool:
        assert sum(pool.map(sum, map(compete, workers))) == 60
    assert join().get("count") == 90


@pytest.mark.parametrize(("key", "options"), [(SESSION, {}), ("key", {"consistent_reads": True})])
def test_consistent_read_sees_the_last_write(join, form, key, options):
    writer, reader = join(), form(join(**options))
    for number in range(50):
        writer.set(key, number)
        assert reader.get(key) == number
        writer.set(key, -number)
        assert reader.get_many([key]) == {key: -number}
        writer.delete_many([key])
        assert not reader.has_key(key)


def test_value_without_a_timeout_outlasts_the_servers_day(join):
    join().set("key", 1, None)
    reader = join()
    assert reader.get("key") == 1 and 10**8 < reader.cache.get_ttl(":1:key") < 10**9


def test_clear_reaches_its_own_fleet_name_alone(join, form):
    clearer, peer, neighbour = form(join()), join(), join("fleet.name=sessions")
    peer.set("key", 1), neighbour.set("key", 2)
    clearer.clear()
    peer.cache.sync()
    assert (peer.get("key"), join("fleet.name=sessions").get("key")) == (None, 2)


def test_unreadable_value_on_the_server_is_replaced(join, form):
    join().set("key", Unreadable())
    assert form(join()).get_or_set("key", "new") == join().get("key") == "new"


def test_server_without_values_passes_on_deletes(join, form):
    one, other = form(join("fleet.values=false")), join("fleet.values=false")
    assert one.get_or_set("key", "value") == one.get("key") == "value"
    assert not other.delete("key")
    one.cache.sync()
    assert one.get("key") is None
    with pytest.raises(pannier.NotFleetWideError):
        one.add("lock", 1)


def test_site_goes_on_without_its_server_and_waits_for_it_no_more(join, server, form, caplog):
    join().set_many({"held": 1, "deleted": 1, SESSION: {"user": 7}})
    cache = form(join("fleet.timeout=200ms fleet.max_stale=1h"))
    while len(cache.get_many(["held", SESSION])) < 2:  # On a busy machine the server may be late.
        pass
    with server.frozen():
        assert cache.get("absent") is None and cache.set_many({"new": 1}) == ["new"]
        caplog.clear()
        assert (cache.get("held"), cache.get(SESSION)) == (1, {"user": 7})
        assert cache.get_or_set("page", "text") == cache.get("page") == "text"
        assert not cache.add("lock", 1) and not cache.touch("absent")
        cache.delete("deleted")
        with pytest.raises(pannier.UnavailableError):
            cache.incr("held")
        with pytest.raises(pannier.UnavailableError):
            cache.add(f"{SESSION}4", {})
        assert caplog.records == []  # Each wait that ran out would have been logged.
    cache.cache.sync(30)
    assert join().get_many(["held", "deleted", "lock"]) == {"held": 1}
    while cache.set_many({"later": 1}):
        pass
    assert join().get("later") == 1


def test_async_forms_leave_the_loop_running(join, server):
    cache = join()
    cache.set_many({"count": 1, "old": 1})
    unopened = PannierCache(location_of(server), {})

    async def main():
        with server.frozen():
            calls = [
                *(cache.aget("a"), cache.aget_many("bc"), cache.ahas_key("d"), cache.aget(SESSION)),
                *(cache.aset("e", 1), cache.aset_many({"f": 1}), cache.aadd("g", 1)),
                *(cache.aget_or_set("h", 1), cache.atouch("i"), cache.adecr("count")),
                *(cache.adelete("j"), cache.adelete_many("k"), cache.aincr_version("old")),
                unopened.aget("l"),
            ]
            tasks = [asyncio.ensure_future(call) for call in calls]
            done, _ = await asyncio.wait(tasks, timeout=0.1)
            assert not done
        return await asyncio.gather(*tasks)

    results = asyncio.run(main())
    unopened.cache.close()
    assert results == [None, {}, False, None, None, [], True, 1, False, 0, False, None, 2, None]


def test_exception_of_a_signals_handler_is_not_taken_for_a_bad_value(join, server):
    class TimeLimit(Exception):
        pass

    def interrupt(*_):
        raise TimeLimit

    join().set("key", 1)
    cache, usual = join(), signal.signal(signal.SIGUSR1, interrupt)
    timer = threading.Timer(0.1, signal.raise_signal, [signal.SIGUSR1])
    with server.frozen(), pytest.raises(TimeLimit):
        timer.start()
        cache.get("key")
    signal.signal(signal.SIGUSR1, usual)
    assert cache.get("key") == 1


def test_sessions_on_a_ring_are_warned_of_once(tmp_path, caplog):
    cache = PannierCache(f"budget=1MiB fleet=host:{tmp_path}/ring", {})
    with cache.cache:
        assert cache.add("lock", 1) and caplog.records == []
        assert cache.add(SESSION, {}) and cache.add(f"{SESSION}4", {})
    assert len(caplog.records) == 1 and "cached_db" in caplog.text
