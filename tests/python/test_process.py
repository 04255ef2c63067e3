"""Living in the interpreter: closing, collection, forks, exit and the GIL."""

import gc
import sys
import threading
import weakref
from types import SimpleNamespace

import pytest

import pannier


def test_a_view_outlives_its_cache():
    cache = pannier.Cache("1MiB")
    cache["key"] = "välue"
    view = cache.view("key")
    cache.close()
    del cache
    assert view == "välue".encode()


def test_every_call_after_close_is_an_error(cache, tmp_path):
    cached = pannier.cached(cache)(abs)
    cache.close()
    calls = [
        *((f, cache) for f in (len, iter, lambda c: c.settings)),
        *((f,) for f in (cache.popitem, cache.maintain, cache.stop_trace, cached.cache_info)),
        *((f, "1MiB") for f in (cache.view, cache.pop, cache.delete_prefix, cache.set_budget)),
        *((f, tmp_path / "file") for f in (cache.save, cache.load, cache.start_trace)),
        (cache.get_or_load, "key", list),
        (pannier.prometheus, {"name": cache}),
        (cached, 1),
    ]
    for function, *arguments in calls:
        with pytest.raises(pannier.ClosedError):
            function(*arguments)
    assert cache.closed
    assert "closed" in repr(cache)


def test_a_hook_or_serializer_may_close_the_cache():
    hooked = pannier.Cache("1MiB", hook=lambda event: hooked.close(), events=["hit"])
    hooked["key"] = "value"
    assert hooked["key"] == "value"

    closing = SimpleNamespace(dumps=lambda value: other.close() or b"", loads=len)
    other = pannier.Cache("1MiB", serializer=closing)
    other["key"] = 1
    assert hooked.closed and other.closed


def test_close_does_not_wait_for_a_hook():
    entered, closed = threading.Event(), threading.Event()
    cache = pannier.Cache("1MiB", hook=lambda event: entered.set() or closed.wait(), events=["put"])
    loader = threading.Thread(target=cache.get_or_load, args=("key", list))
    loader.start()
    entered.wait()
    cache.close()
    closed.set()
    loader.join()
    assert cache.closed


def test_a_cache_in_a_cycle_through_its_hook_is_collected_with_its_thread():
    class Owner:
        def __init__(self):
            self.cache = pannier.Cache("1MiB", hook=self.tell, maintenance="1h")

        def tell(self, event):
            pass

    before = set(threading.enumerate())
    watcher = weakref.ref(Owner())
    (thread,) = set(threading.enumerate()) - before
    gc.collect()
    assert watcher() is None
    thread.join()


def test_calls_leak_no_references(cache):
    key, value = "".join(["k", "ey"]), bytes(10)
    before = sys.getrefcount(key), sys.getrefcount(value), sys.getrefcount(cache)
    for _ in range(100):
        cache.set(key, value, tags=[value], if_value=value)
        cache.get(key, value)
        cache.get_or_load(key, lambda: value)
        cache.view(key)
        cache.pop(key)
        cache.pop(key, value)
    assert (sys.getrefcount(key), sys.getrefcount(value), sys.getrefcount(cache)) == before


@pytest.mark.parametrize("call", ["set", "get", "get text", "view compressed", "save", "small"])
def test_the_gil_is_released_for_large_copies_only(call, tmp_path):
    large = bytes(4 << 20)
    cache = pannier.Cache("64MiB", compression="lz4" if "compressed" in call else "none")
    cache.update(large=large, text=large.decode(), small=b"1")
    calls = {
        "set": lambda: cache.set("large", large),
        "get": lambda: cache["large"],
        "get text": lambda: cache["text"],
        "view compressed": lambda: cache.view("large"),
        "save": lambda: cache.save(tmp_path / "snapshot"),
        "small": lambda: cache.set("small", cache["small"]),
    }
    gate, ran = threading.Lock(), []
    gate.acquire()
    other = threading.Thread(target=lambda: gate.acquire() and ran.append(True))
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)  # From here on the other thread runs only if a call lets it.
    try:
        other.start()
        gate.release()
        for _ in range(2000):
            if not ran:
                calls[call]()
        assert bool(ran) == (call != "small")
    finally:
        sys.setswitchinterval(interval)
        other.join()


def test_closing_beside_calls_in_progress_is_safe(run_script):
    run_script("""
        import contextlib, threading, pannier

        def work(cache, started):
            with contextlib.suppress(pannier.ClosedError):
                while True:
                    cache["key"] = bytes(300_000)
                    started.set()
                    cache.get("key"), list(cache), cache.clear()
                    cache.get_or_load("other", lambda: bytes(300_000))

        for _ in range(30):
            cache, started = pannier.Cache("8MiB", hook=id), threading.Event()
            threads = [threading.Thread(target=work, args=(cache, started)) for _ in range(3)]
            [thread.start() for thread in threads]
            started.wait()
            cache.close()
            [thread.join() for thread in threads]
    """)


def test_finalisers_may_call_the_cache_at_any_point(run_script):
    run_script("""
        import gc, pannier
        cache = pannier.Cache("256KiB", hook=lambda event: [event])
        square = pannier.cached(cache)(lambda n: [n[0] ** 2])
        finalised = []

        class Litter:
            def __init__(self, n):
                self.cycle, self.n = self, n

            def __del__(self):
                cache[self, range(self.n)] = [self.n]
                cache.pop(self.n, None)
                finalised.append(square((-self.n, range(3))))

        gc.set_threshold(3, 1, 1000)
        for n in range(1, 2000):
            Litter(n)
            cache[n] = [Litter(n).n]
            assert square((n, range(n))) == [n**2]
        gc.collect()
        assert len(finalised) == 2 * 1999
    """)


def test_a_forked_child_goes_on_with_its_own_copy(run_script):
    run_script("""
        import os, queue, threading, pannier
        expired = queue.SimpleQueue()
        hook = lambda event: event.reason == "expired" and expired.put(event.key)
        cache = pannier.Cache("64MiB", hook=hook, maintenance="1ms", clock="manual", trace="trace")
        cache["preloaded"] = "parent"
        loading, done = threading.Event(), threading.Event()

        def write():
            while not done.is_set():
                cache["busy"] = bytes(300_000)

        def load():
            cache.get_or_load("slow", lambda: loading.set() or done.wait())

        for work in (write, load):
            threading.Thread(target=work).start()
        loading.wait()
        statuses = []
        for _ in range(10):
            if (child := os.fork()) == 0:
                assert cache["preloaded"] == "parent"
                assert cache.get_or_load("slow", lambda: "own", timeout=30) == "own"
                cache.set("preloaded", "child", ttl=1)
                cache.advance_clock(60)
                assert expired.get(timeout=30) == "preloaded"
                raise SystemExit
            statuses.append(os.waitpid(child, 0)[1])
        done.set()
        assert statuses == [0] * 10 and cache["preloaded"] == "parent"
    """)


@pytest.mark.parametrize("attempt", range(3))
def test_exit_is_clean_with_daemon_threads_inside_the_cache(run_script, attempt):
    output = run_script("""
        import os, sys, threading, time, pannier

        class Slow:
            dumps = staticmethod(lambda value: time.sleep(0.001) or b"")
            loads = len

        cache = pannier.Cache("64MiB", serializer=Slow, maintenance="1ms", trace="trace")
        hooked = pannier.Cache("64MiB", hook=lambda event: time.sleep(0.001), maintenance="1ms")
        large = bytes(1 << 20)
        calls = [
            lambda: cache.set("large", large),
            lambda: cache.get("large"),
            lambda: cache.set("object", []),
            lambda: cache.get_or_load("never", threading.Event().wait),
            lambda: cache.get_or_load("never", threading.Event().wait),
            lambda: hooked.set("large", large, ttl=0.001),
            lambda: hooked.get("small"),
        ]
        for call in calls:
            threading.Thread(target=list, args=[iter(call, ...)], daemon=True).start()

        last = pannier.Cache("1MiB")
        last["key"] = "kept"

        class Last:
            def __del__(self, cache=last, view=last.view("key"), write=os.write, nap=time.sleep):
                nap(0.05)  # So that every daemon thread comes back for the GIL.
                write(1, cache["key"].encode() + view)

        sys.modules["json"].last = Last()  # The daemon threads keep this module's own names alive.
        time.sleep(0.05)
    """)
    assert output == "keptkept"


def test_a_trace_is_complete_at_exit_though_its_cache_is_never_freed(run_script, tmp_path):
    run_script("""
        import ctypes, pannier
        cache = pannier.Cache("budget=1MiB trace=trace trace.keys=true")
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(cache))
        cache["final"] = 1
    """)
    assert b"final" in (tmp_path / "trace").read_bytes()
