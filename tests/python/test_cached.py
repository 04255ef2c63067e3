import asyncio
import functools
import inspect
import pickle
import time

import pytest

import pannier


@pannier.cached(pannier.Cache("1MiB"))
def fibonacci(n: int):
    """The nth."""
    return n if n < 2 else fibonacci(n - 1) + fibonacci(n - 2)


def test_it_counts_and_looks_as_in_functools():
    assert fibonacci(100) == 354224848179261915075
    assert fibonacci.cache_info() == pannier.CacheInfo(98, 101, None, 101)
    assert (fibonacci.__name__, fibonacci.__doc__) == ("fibonacci", "The nth.")
    assert str(inspect.signature(fibonacci)) == "(n: int)"
    assert pickle.loads(pickle.dumps(fibonacci)) is fibonacci
    fibonacci.cache_clear()
    assert fibonacci.cache_info() == (0, 0, None, 0)


def test_how_an_argument_is_passed_does_not_matter(cache):
    @pannier.cached(cache)
    def f(a, b=2.5, *, c=3, **more):
        return a, b, c, more

    assert f(1) == f(a=1) == f(1, 2.5) == f(c=3, b=2.5, a=1) == (1, 2.5, 3, {})
    assert [list(f(1, x=1, y=2)[3]), list(f(1, y=2, x=1)[3])] == [["x", "y"], ["y", "x"]]
    assert f.cache_info().misses == 3


def test_different_calls_never_share_a_key(cache):
    def f(a=0, /, b=0, *rest, c=0, **more):
        return a, b, rest, c, more

    cached = pannier.cached(cache)(f)
    arguments = [(), (1,), (0, 1), (0, 0, 1), (0, 0, (1,)), (0, 0, ("a", 1)), (0, 0, (), ())]
    for args in arguments:
        for kwargs in [{}, {"a": 1}, {"c": 1}, {"rest": (1,)}, {"more": ()}]:
            assert cached(*args, **kwargs) == f(*args, **kwargs)


def test_a_bad_call_is_an_error_though_a_good_one_is_cached(cache):
    f = pannier.cached(cache)(lambda a, *, b=0: a)
    assert f(1) == 1
    for args, kwargs in [((), {}), ((1, 0), {}), ((1,), {"a": 1}), ((1,), {"z": 0})]:
        with pytest.raises(TypeError):
            f(*args, **kwargs)


def test_a_default_that_changes_does_not_change_the_key(cache):
    @pannier.cached(cache)
    def f(calls=[]):  # noqa: B006
        calls.append(1)
        return len(calls)

    assert f() == f() == 1


def test_functions_of_one_name_keep_their_results_apart(cache):
    def adder(n):
        return pannier.cached(cache)(lambda x: x + n)

    functions = [adder(1), adder(2), pannier.cached(cache)(functools.partial(pow, 7))]
    for scope in ({"N": 3}, {"N": 4}):
        exec("def f(x): return x + N", scope)
        functions.append(pannier.cached(cache)(scope["f"]))
    assert [f(1) for f in functions * 2] == [2, 3, 7, 4, 5] * 2

    cache["other"] = 1
    functions[0].cache_clear()
    assert [f.cache_info().currsize for f in functions] == [0, 1, 1, 1, 1]
    assert "other" in cache


def test_methods_keep_instances_apart(cache):
    class Account:
        def __init__(self, balance):
            self.balance = balance

        @pannier.cached(cache)
        def doubled(self):
            return 2 * self.balance

    assert [Account(n).doubled() for n in range(50)] == list(range(0, 100, 2))


def test_long_arguments_are_cached(cache):
    last = pannier.cached(cache)(lambda text: text[-1])
    assert [last("x" * 100_000 + end) for end in "aba"] == list("aba")
    assert last.cache_info().hits == 1


def test_typed_tells_equal_values_of_two_types_apart(cache):
    show = pannier.cached(cache, typed=True)(lambda x=1: repr(x))
    assert [show(), show(1), show(1.0), show(x=True)] == ["1", "1", "1.0", "True"]
    assert show.cache_info().hits == 1


def test_key_stands_for_an_unhashable_argument(cache):
    class Request:
        __hash__ = None

        def __eq__(self, other):
            return False

    with pytest.warns(pannier.UncachedWarning, match="unhashable"):
        assert pannier.cached(cache)(lambda request: 1)(Request()) == 1
    f = pannier.cached(cache, key=lambda request, n: n)(lambda request, n: n)
    assert [f(Request(), n) for n in (1, 2, 1)] == [1, 2, 1]
    assert f.cache_info().hits == 1


def test_results_have_their_lifetime_and_tags(cache):
    f = pannier.cached(cache, ttl=10, tags=lambda n: f"n:{n}")(lambda n: None)
    assert f(1) is f(2) is f(1) is None
    cache.delete_tag("n:1")
    assert f.cache_info() == (1, 2, None, 1)
    cache.advance_clock(10)
    assert f.cache_info().currsize == 0


def test_the_duration_is_the_cost(cache):
    slow = pannier.cached(cache)(cache.advance_clock)

    @pannier.cached(cache)
    async def slow_async():
        await asyncio.sleep(0)
        cache.advance_clock("40ms")

    assert inspect.iscoroutinefunction(slow_async)
    for _ in range(2):
        slow("250ms")
        asyncio.run(slow_async())
    assert cache.stats()["cost_saved"] == 290


def test_the_duration_is_real_time_by_default():
    cache = pannier.Cache("1MiB")
    nap = pannier.cached(cache)(lambda: time.sleep(0.02))
    assert nap() is nap()
    assert cache.stats()["cost_saved"] >= 20


def test_a_snapshot_serves_the_same_function_in_the_next_process_and_no_other(run_script):
    script = """
        import dataclasses, os, pannier
        cache = pannier.Cache("1MiB")
        if os.path.exists("snapshot"):
            cache.load("snapshot")

        @dataclasses.dataclass
        class Query:
            words: set

        @pannier.cached(cache)
        def search(query):
            return [word in {{"x", "y", "z"}} for word in query.words], {version}

        named = pannier.cached(cache, name="named")(lambda: 1)
        nameless = pannier.cached(cache)(lambda: 1)
        search(Query({{"a", "b", "c"}})), named(), nameless()
        print([f.cache_info().hits for f in (search, named, nameless)], end="")
        cache.save("snapshot")
    """
    hits = [run_script(script.format(version=version)) for version in (1, 1, 2)]
    assert hits == ["[0, 0, 0]", "[1, 1, 0]", "[0, 1, 0]"]


def test_misuse_is_named_at_once(cache):
    with pytest.raises(TypeError, match="needs a pannier.Cache"):
        pannier.cached(len)
    with pytest.raises(ValueError, match="soon"):
        pannier.cached(cache, ttl="soon")
    pannier.cached(cache, name="f")(len)
    with pytest.raises(ValueError, match="already has"):
        pannier.cached(cache, name="f")(max)
