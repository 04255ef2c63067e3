"""A fleet's server, and what only a whole process shows: greenlets, signals, forks and exits."""

import textwrap

import pytest

import pannier


@pytest.fixture
def run(server, run_script):
    """Runs a script that has `join`, which opens a cache, and the server's `freeze`."""
    prelude = f"""
        import os, signal, sys, threading, time, pannier

        def join(fleet_timeout=10, **settings):
            address = {server.address!r}
            return pannier.Cache("4MiB", fleet=address, fleet_timeout=fleet_timeout, **settings)

        def freeze():
            os.kill({server.pid}, signal.SIGSTOP)
            while server_state() != "T":
                pass

        def server_state():
            with open("/proc/{server.pid}/stat") as stat:
                return stat.read().split()[2]
    """
    return lambda source, first="": run_script(
        "\n".join(map(textwrap.dedent, (first, prelude, source)))
    )


@pytest.mark.parametrize("first", ["", "from gevent import monkey; monkey.patch_all()"])
def test_other_threads_and_greenlets_go_on_while_the_server_is_frozen(run, first):
    source = """
        cache, results = join(0.5), {}
        cache.sync()
        assert cache.get_or_load("thawed", lambda: 1) == cache.increment("count") == 1

        def call(name, *arguments, **options):
            try:
                results[name] = getattr(cache, name)(*arguments, **options)
            except pannier.Error as error:
                results[name] = error.reason

        calls = [
            lambda: call("sync", 0.5),
            lambda: call("get_or_load", "b", lambda: "loaded"),
            lambda: call("get_through", "a"),
            lambda: call("get_with_token", "a"),
            lambda: call("increment", "a"),
            lambda: call("set", "a", 1, if_absent=True),
            lambda: call("set_many", {"a": 1}, if_absent=True),
            lambda: call("touch", "a", 1),
        ]
        freeze()
        for target in calls:
            threading.Thread(target=target).start()
        ticks = 0
        while len(results) < len(calls):
            time.sleep(0.01)
            ticks += 1
        print(*(results[name] for name in sorted(results)), ticks > 10)
    """
    late = "unavailable"
    assert run(source, first) == f"loaded None {late} {late} {late} ['a'] timed_out {late} True\n"


def test_a_long_sync_can_be_interrupted(run):
    source = """
        cache = join(0.5)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        freeze()
        threading.Timer(0.05, os.kill, (os.getpid(), signal.SIGINT)).start()
        try:
            cache.sync("1h")
        except KeyboardInterrupt:
            print("interrupted")
    """
    assert run(source) == "interrupted\n"


@pytest.mark.parametrize(
    "ending",
    [
        "write()",
        "write(); threading.Thread(target=lambda _=cache: time.sleep(99), daemon=True).start()",
        "import multiprocessing; multiprocessing.get_context('fork').Process(target=write).start()",
    ],
)
def test_writes_are_sent_at_exit(server, run, ending):
    source = f"""
        cache = join()

        def write():
            cache.set_many(("key", count) for count in range(1, 10_001))

        {ending}
    """
    run(source)
    with pannier.Cache("1MiB", fleet=server.address, fleet_timeout=10) as cache:
        assert cache.get_through("key") == 10_000


@pytest.mark.parametrize("seconds", [0, 0.001, 1000])
def test_a_process_exits_while_its_hook_hears_of_others_writes(run, seconds):
    source = f"""
        heard = threading.Event()

        def hook(event):
            heard.set()
            time.sleep({seconds})

        cache, other = join(hook=hook, events=["removal"]), join()
        cache.set_many({{key: b"" for key in range(500)}})
        cache.sync()
        other.delete_many(range(500))
        heard.wait()
        # The hook's frame keeps this module's globals. From there, the exit closes the cache.
        pannier.kept = cache
        del cache
    """
    assert run(source) == ""


def test_a_cache_serves_an_exit_handler_that_runs_after_its_own(run):
    first = """
        import asyncio, atexit

        @atexit.register
        def last():
            print(cache.get_or_load("a", int), asyncio.run(cache.aincrement("a")))
    """
    assert run("cache = join()", first) == "0 1\n"


def test_children_forked_beside_a_busy_hook_have_hooks_and_exit(run):
    source = """
        heard = []

        def hook(event):
            time.sleep(0.001)
            heard.append(event.key)

        cache, other = join(hook=hook, events=["removal"]), join()
        for turn in range(5):
            cache.set_many({key: b"" for key in range(20)})
            cache.sync()
            other.delete_many(range(20))
            other.sync()
            if (child := os.fork()) == 0:
                cache["own"] = b""
                cache.sync()
                other.delete("own")
                other.sync()
                cache.sync()
                sys.exit("own" not in heard)
            assert os.waitpid(child, 0)[1] == 0
    """
    assert run(source) == ""
