"""Loads that are slow, hang or wait for each other, and callers who give up."""

import asyncio
import contextvars
import gc
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import pannier


def hang():
    return asyncio.Event().wait()


def test_a_load_outlives_its_callers_who_leave_nothing_behind(cache):
    async def main():
        go = asyncio.Event()
        for _ in range(50):
            with pytest.raises(asyncio.TimeoutError):
                await asyncio.wait_for(cache.aget_or_load("key", go.wait), 0.001)
        gc.collect()
        assert sum(type(item).__name__ == "Load" for item in gc.get_objects()) < 5
        go.set()
        return await cache.aget_or_load("key", pytest.fail)

    assert asyncio.run(main()) is True


def test_a_waiter_takes_over_from_a_hung_loader():
    cache = pannier.Cache("1MiB", lock_age=0.05)

    async def main():
        hung = asyncio.create_task(cache.aget_or_load("key", hang))
        await asyncio.sleep(0)
        return await cache.aget_or_load("key", lambda: asyncio.sleep(0, 7)), hung.done()

    assert asyncio.run(main()) == (7, False)


def test_a_time_limit_fails_the_load_or_serves_the_stale_value():
    cache = pannier.Cache("1MiB", clock="manual", stale_if_timeout=60)
    cache.set("old", ["stale"], ttl=1)
    cache.advance_clock(2)

    async def main():
        calls = [cache.aget_or_load(key, hang, load_timeout=0.02) for key in ["old", "new"] * 2]
        return await asyncio.gather(*calls, return_exceptions=True)

    results = asyncio.run(main())
    assert results[::2] == [["stale"]] * 2
    assert [type(error) for error in results[1::2]] == [pannier.LoadTimeoutError] * 2


def test_a_plain_loader_past_its_limit_is_no_longer_waited_for(cache):
    def slow():
        with ThreadPoolExecutor(1) as pool:
            return pool.submit(cache.get_or_load, "key", lambda: "second").result()

    assert cache.get_or_load("key", slow, load_timeout=0.01) == "second"


@pytest.mark.parametrize("through", [lambda call: call, lambda call: asyncio.wait_for(call, 30)])
def test_tasks_that_wait_for_each_others_keys_get_an_error(cache, through):
    @pannier.cached(cache)
    async def ask(key):
        await asyncio.sleep(0.001)
        return await through(ask(1 - key))

    async def main():
        return await asyncio.gather(ask(0), ask(1), return_exceptions=True)

    assert [type(error) for error in asyncio.run(main())] == [pannier.DeadlockError] * 2


def test_a_caller_with_a_loaders_context_is_no_deadlock(cache):
    futures = []

    def load():
        futures.append(pool.submit(contextvars.copy_context().run, cache.get_or_load, "key", str))
        threading.Event().wait(0.05)
        return "value"

    with ThreadPoolExecutor(1) as pool:
        assert cache.get_or_load("key", load) == "value"
    assert futures[0].result() in ("value", "")


def test_greenlets_on_an_unpatched_thread_are_no_deadlock(run_script):
    run_script("""
        import gevent, pannier
        f = pannier.cached(pannier.Cache("1MiB"))(lambda: gevent.sleep(0.01) or 7)
        assert [job.get() for job in [gevent.spawn(f) for _ in range(5)]] == [7] * 5
    """)


@pytest.mark.parametrize("bad", [{"cost": -1}, {"load_timeout": 0}, {"unless": lambda: 0}])
def test_bad_options_fail_only_their_caller(cache, bad):
    async def main():
        calls = [cache.aget_or_load("key", lambda: asyncio.sleep(0, 7), **o) for o in (bad, {})]
        return await asyncio.gather(*calls, return_exceptions=True)

    error, value = asyncio.run(main())
    assert isinstance(error, TypeError | ValueError) and value == 7


def test_a_reentrant_function_may_call_itself(cache):
    depths = iter([True, False])
    f = pannier.cached(cache, reentrant=True)(lambda: f() + 1 if next(depths) else 0)
    assert f() == f() == 1
