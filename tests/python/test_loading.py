import asyncio
import gc
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

import pannier

WAITERS = 4


def until_misses(cache, count):
    """A caller holds the GIL from its miss until it has joined the load."""
    while cache.stats()["misses"] < count:
        time.sleep(0.001)


@contextmanager
def parked_load(cache, then, waiters=WAITERS, later=pytest.fail):
    """Gives the futures of a load and of its waiters. The load runs `then` when the block ends."""
    go = threading.Event()
    before = cache.stats()["misses"]
    with ThreadPoolExecutor(1 + waiters) as pool:
        futures = [pool.submit(cache.get_or_load, "key", lambda: go.wait() and then())]
        until_misses(cache, before + 1)
        futures += [pool.submit(cache.get_or_load, "key", later) for _ in range(waiters)]
        until_misses(cache, before + 1 + waiters)
        try:
            yield futures
        finally:
            go.set()


def raising(error):
    def loader():
        raise error

    return loader


@pytest.mark.parametrize("size", [1, 1 << 20, 32 << 20], ids=["small", "large", "refused"])
def test_many_threads_share_one_load(cache, size):
    with parked_load(cache, lambda: bytes(size)) as futures:
        assert cache.get_or_load("another", list) == []
    assert all(future.result() == bytes(size) for future in futures)
    assert ("key" in cache) == (size < 32 << 20)


def test_waiters_get_the_loaders_own_exception_and_the_key_works_afterwards(cache):
    error = LookupError("no such row")
    with parked_load(cache, raising(error)) as futures:
        pass
    assert all(future.exception() is error for future in futures)
    assert cache.get_or_load("key", lambda: 1) == 1


def test_a_result_that_cannot_be_serialised_fails_every_caller(cache):
    with parked_load(cache, threading.Lock) as futures:
        pass
    assert all("pickle" in str(future.exception()) for future in futures)


def test_an_interrupted_load_passes_to_one_waiter(cache):
    results = iter(range(WAITERS))
    with parked_load(cache, raising(KeyboardInterrupt()), later=results.__next__) as futures:
        pass
    assert isinstance(futures[0].exception(), KeyboardInterrupt)
    assert [future.result() for future in futures[1:]] == [0] * WAITERS


@pytest.mark.parametrize("interfere", ["clear", "close"])
def test_a_load_that_is_overtaken_still_serves_its_callers(cache, interfere):
    with parked_load(cache, lambda: "old") as futures:
        getattr(cache, interfere)()
    assert {future.result() for future in futures} == {"old"}
    assert cache.closed or "key" not in cache


def test_a_wait_ends_at_its_limit(cache):
    with parked_load(cache, list, waiters=0):
        with pytest.raises(pannier.WaitTimeoutError):
            cache.get_or_load("key", pytest.fail, timeout=0.01)
        with pytest.raises(TimeoutError):
            asyncio.run(cache.aget_or_load("key", pytest.fail, timeout="10ms"))
    assert cache["key"] == []


def test_ctrl_c_ends_a_wait(cache):
    def interrupt():
        until_misses(cache, 2)
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    with parked_load(cache, list, waiters=0), pytest.raises(KeyboardInterrupt):
        threading.Timer(0.05, interrupt).start()
        cache.get_or_load("key", pytest.fail)
    signal.signal(signal.SIGINT, previous)


def test_a_stale_value_serves_during_a_load_and_after_its_failure():
    cache = pannier.Cache("1MiB", clock="manual", stale_while_revalidate=10, stale_if_error=60)
    cache.set("key", ["stale"], ttl=1)
    cache.advance_clock(2)
    seen = cache.get_or_load("key", lambda: cache.get_or_load("key", pytest.fail) * 2, ttl=1)
    assert seen == ["stale", "stale"]
    cache.advance_clock(30)
    with parked_load(cache, raising(OSError())) as futures:
        pass
    assert all(future.result() == seen for future in futures)


def test_a_load_with_no_lifetime_is_returned_and_not_stored(cache):
    assert cache.get_or_load("key", lambda: 1, ttl=0) == 1
    assert "key" not in cache


def test_setdefault_replaces_a_stale_value():
    cache = pannier.Cache("1MiB", clock="manual", stale_if_error=60)
    cache.set("key", "stale", ttl=1)
    cache.advance_clock(2)
    assert cache.setdefault("key", "new") == "new"


@pytest.mark.parametrize("options", [{"ttl": "x"}, {"cost": -1}, {"tags": [1]}, {"timeout": "x"}])
def test_bad_options_are_errors_that_leave_the_key_free(cache, options):
    with pytest.raises((TypeError, ValueError)):
        cache.get_or_load("key", list, **options)
    assert cache.get_or_load("key", lambda: 1, timeout=0) == 1


def test_asking_for_ones_own_key_is_an_error_and_not_a_hang(cache):
    async def directly():
        return await cache.aget_or_load("key", directly)

    async def through_a_task():
        return await asyncio.create_task(cache.aget_or_load("key", through_a_task))

    async def blocking_the_loop():
        load = asyncio.create_task(cache.aget_or_load("key", asyncio.Event().wait))
        await asyncio.sleep(0)
        try:
            cache.get_or_load("key", pytest.fail)
        finally:
            load.cancel()

    with pytest.raises(pannier.DeadlockError):
        cache.get_or_load("key", lambda: cache.get_or_load("key", pytest.fail))
    for main in (directly, through_a_task, blocking_the_loop):
        with pytest.raises(pannier.DeadlockError):
            asyncio.run(main())


def test_tasks_share_one_load_and_its_exception(cache):
    @pannier.cached(cache)
    async def inverse(n):
        await asyncio.sleep(0)
        return 1 / n

    async def main():
        return await asyncio.gather(*map(inverse, [2, 0] * 50), return_exceptions=True)

    results = asyncio.run(main())
    error = results[1]
    assert results == [0.5, error] * 50
    assert isinstance(error, ZeroDivisionError)
    assert (cache.stats()["loads"], cache.stats()["load_failures"]) == (1, 1)


@pytest.mark.parametrize("cancelled", [0, 1], ids=["loader", "waiter"])
def test_cancelling_one_task_spares_the_others(cache, cancelled):
    async def main():
        go = asyncio.Event()
        tasks = [asyncio.create_task(cache.aget_or_load("key", go.wait)) for _ in range(4)]
        await asyncio.sleep(0)
        tasks.pop(cancelled).cancel()
        await asyncio.sleep(0)
        go.set()
        return await asyncio.gather(*tasks)

    assert asyncio.run(main()) == [True] * 3
    assert cache.stats()["loads"] == 1


def test_a_task_waits_for_another_threads_load(cache):
    async def main():
        with parked_load(cache, lambda: "value", waiters=0):
            task = asyncio.create_task(cache.aget_or_load("key", pytest.fail))
            await asyncio.sleep(0)
        return await task

    assert asyncio.run(main()) == "value"


def test_a_load_whose_loop_was_abandoned_frees_its_key(cache):
    loop = asyncio.new_event_loop()
    loop.set_exception_handler(lambda loop, context: None)
    loop.create_task(cache.aget_or_load("key", loop.create_future))
    loop.run_until_complete(asyncio.sleep(0))
    loop.close()
    gc.collect()
    assert cache.get_or_load("key", lambda: 1, timeout=0) == 1


def test_greenlets_share_one_load(run_script):
    run_script("""
        from gevent import monkey; monkey.patch_all()
        import gevent, pannier
        f = pannier.cached(pannier.Cache("1MiB"))(lambda: gevent.sleep(0.01) or 7)
        assert [job.get() for job in [gevent.spawn(f) for _ in range(5)]] == [7] * 5
        assert f.cache_info().misses == 1
    """)
