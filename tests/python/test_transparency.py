"""A cached function gives what the plain one would, and keeps little outside its budget."""

import asyncio
import functools
import threading
import weakref
from collections import UserString
from dataclasses import dataclass

import numpy
import pytest

import pannier


class Unreadable:
    def __reduce__(self):
        return int, ("no number",)


@pytest.mark.parametrize("make", [threading.Event, Unreadable])
def test_a_result_that_does_not_survive_pickling_is_returned(cache, make):
    f = pannier.cached(cache)(lambda: make())
    with pytest.warns(pannier.UncachedWarning):
        assert [type(f()) for _ in range(3)] == [make] * 3


def test_marked_text_and_a_hash_of_ones_own_keep_results_apart(cache):
    class Safe(str):
        pass

    @dataclass
    class Node:
        __hash__ = object.__hash__

    kind = pannier.cached(cache)(lambda texts: type(texts[0]).__name__)
    assert [kind([Safe("<")]), kind(["<"])] == ["Safe", "str"]
    nodes, address = [Node(), Node()] * 2, pannier.cached(cache)(id)
    assert list(map(address, nodes)) == list(map(id, nodes)) and address.cache_info().hits == 2


def test_keys_that_a_dict_takes_for_plain_ones_are_found(cache):
    twins = [numpy.str_("a"), numpy.float32(0.5), numpy.True_, memoryview(b"b"), UserString("c")]
    cache.update(dict.fromkeys(twins))
    assert cache.delete_many(["a", 0.5, True, b"b", "c"]) == 5


def test_a_call_is_invalidated_however_its_key_was_made(cache):
    f = pannier.cached(cache, unless=lambda result: result is None)(lambda a, b=2: a)
    for argument in ["a", "é", -1, 2**40, True, 2.0, 0.5, b"", (None, ("x",)), "x" * 497, int]:
        assert f(argument) == f(b=2, a=argument) == argument
        assert f.cache_invalidate(argument, 2) and not f.cache_invalidate(argument)
    assert f(None) is None and f.cache_info() == (11, 12, None, 0)
    assert f.cache_parameters()["typed"] is False


def test_an_async_function_under_a_plain_decorator_is_cached(cache):
    async def answer():
        return 42

    passed_on = pannier.cached(cache)(functools.wraps(answer)(lambda: answer()))
    run = pannier.cached(cache)(functools.wraps(answer)(lambda: asyncio.run(answer())))
    assert [asyncio.run(passed_on()), asyncio.run(passed_on()), run(), run()] == [42] * 4
    assert passed_on.cache_info() == run.cache_info() == (1, 1, None, 1)


def test_arguments_are_kept_within_a_share_of_the_budget():
    class Text(UserString):
        __hash__ = UserString.__hash__

        def __eq__(self, other):
            return self.data == other.data

    size = pannier.cached(pannier.Cache(2**20 * 1.001))(len)
    texts = (Text(f"{n:20000}") for n in range(100))
    watchers = [weakref.ref(text) for text in texts if size(text)]
    assert size(Text(f"{98:20000}")) and size.cache_info().hits == 1
    assert sum(watcher() is not None for watcher in watchers) <= 14
    size.cache_clear()
    assert not any(watcher() for watcher in watchers)


def test_deep_recursion_takes_little_memory_and_cloudpickle_sends_a_function(run_script):
    run_script("""
        import pickle, sys, tracemalloc, cloudpickle, pannier
        sys.setrecursionlimit(100_000)

        @pannier.cached(pannier.Cache("4MiB"))
        def steps(n):
            return n and steps(n - 1) + 1

        assert pickle.loads(cloudpickle.dumps(steps))(3) == 3
        tracemalloc.start()
        assert steps(1500) == 1500 and tracemalloc.get_traced_memory()[1] < 8 << 20
    """)
