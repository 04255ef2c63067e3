"""Loaders on several threads that ask for each other's keys."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import pannier


@pytest.mark.parametrize("threads", [2, 3])
@pytest.mark.parametrize("caches", [1, 2])
def test_loaders_that_wait_in_a_circle_get_an_error(threads, caches):
    opened = [pannier.Cache("1MiB") for _ in range(caches)]
    all_loading = threading.Barrier(threads, timeout=30)

    def ask(key, loader):
        return opened[key % caches].get_or_load(key, loader, timeout=30)

    def load(key):
        all_loading.wait()
        return ask((key + 1) % threads, pytest.fail)

    with ThreadPoolExecutor(threads) as pool:
        futures = [pool.submit(ask, key, lambda key=key: load(key)) for key in range(threads)]
    assert [type(future.exception()) for future in futures] == [pannier.DeadlockError] * threads
    assert [ask(key, list) for key in range(threads)] == [[]] * threads


@pytest.mark.parametrize("outcome", ["value", "error", "interrupt", "invalidation", "timeout"])
def test_a_loader_that_waits_outside_a_circle_gets_the_usual_outcome(cache, outcome):
    started, go, error = threading.Event(), threading.Event(), LookupError()

    def inner():
        started.set()
        go.wait()
        if outcome in ("error", "interrupt"):
            raise error if outcome == "error" else KeyboardInterrupt()
        return "theirs"

    def outer():
        limit = 0.12 if outcome == "timeout" else None
        return cache.get_or_load("inner", lambda: "own", timeout=limit)

    with ThreadPoolExecutor(2) as pool:
        pool.submit(cache.get_or_load, "inner", inner)
        started.wait()
        if outcome == "invalidation":
            cache.delete("inner")
        waiter = pool.submit(cache.get_or_load, "outer", outer)
        while cache.stats()["misses"] < 3:
            time.sleep(0.001)
        if outcome == "timeout":
            waiter.exception()
        go.set()
    if outcome == "timeout":
        assert isinstance(waiter.exception(), pannier.WaitTimeoutError)
    elif outcome == "error":
        assert waiter.exception() is error
    else:
        assert waiter.result() == ("theirs" if outcome == "value" else "own")
