import math
import queue
import sys
from datetime import timedelta

import pytest

import pannier
from pannier import Event


def test_settings_take_pythons_own_types():
    typed = pannier.Cache(
        1 << 20,
        policy="partitioned",
        ttl=1.001,
        idle=timedelta(minutes=2),
        stale_if_error=math.inf,
        seed=None,
        **{"partitioned.lend": False, "partitioned.limits": ["1KiB", "8KiB"]},
    )
    for part in ["budget=1MiB", "ttl=1001ms", "idle=2m", "lend=false", "limits=1KiB,8KiB"]:
        assert part in typed.settings
    assert pannier.Cache(typed.settings).settings == typed.settings
    assert "idle=3s" in pannier.Cache(typed.settings, idle=3).settings


@pytest.mark.parametrize(
    "settings",
    [{"ttl": -1}, {"ttl": math.nan}, {"ttl=1s idle": "1s"}, {"policy": "lru\0"}, {"events": ["x"]}],
)
def test_bad_settings_are_value_errors(settings):
    with pytest.raises(ValueError):
        pannier.Cache("1MiB", **settings)


def test_a_bad_maintenance_interval_is_named_also_with_a_hook():
    with pytest.raises(pannier.SettingsError, match="maintenance"):
        pannier.Cache("1MiB", hook=print, maintenance="often")


@pytest.mark.parametrize("ttl", [90, 90.0009, "1.5m", "90000ms", timedelta(seconds=90)])
def test_a_lifetime_is_never_lengthened(cache, ttl):
    cache.set("key", 1, ttl=ttl)
    cache.advance_clock(89.999)
    assert "key" in cache
    cache.advance_clock(0.001)
    assert "key" not in cache


def test_a_tiny_lifetime_is_not_taken_for_the_default(cache):
    cache.set("key", 1, ttl=1e-9)
    cache.advance_clock(0.001)
    assert "key" not in cache


def test_a_snapshot_keeps_types_lifetimes_and_tags(cache, tmp_path):
    entries = {"text": "é", b"bytes": b"\0", (1, 2.5): {"a": None}}
    for key, value in entries.items():
        cache.set(key, value, ttl=3600, tags=[str(key)])
    assert cache.save(tmp_path / "snapshot") == 3
    restored = pannier.Cache("1MiB", clock="manual")
    assert restored.load(tmp_path / "snapshot") == 3
    assert restored == entries
    restored.delete_tag("text")
    assert len(restored) == 2
    restored.advance_clock("1h")
    assert not restored


def test_a_snapshot_is_a_working_set(cache, tmp_path):
    for name in "ab":
        cache.clear()
        cache[name] = name
        cache.save(tmp_path / name)
    static = pannier.Cache("1MiB", policy="static", **{"static.snapshot": tmp_path / "a"})
    static.set_working_set(tmp_path / "b")
    static["b"] = "new"
    with pytest.raises(pannier.RefusedError):
        static["a"] = "new"


def test_file_errors_are_pythons_own(cache, tmp_path):
    with pytest.raises(FileNotFoundError, match="missing"):
        cache.load(tmp_path / "missing\udcff")
    with pytest.raises(FileNotFoundError):
        pannier.Cache("1MiB", trace=tmp_path / "missing" / "trace")
    with pytest.raises(ValueError, match="null byte"):
        cache.save(f"{tmp_path}/a\0b")
    (tmp_path / "junk").write_bytes(b"junk" * 100)
    with pytest.raises(pannier.BadFileError):
        cache.load(tmp_path / "junk")


def test_a_trace_is_recorded_under_any_file_name(cache, tmp_path):
    path = tmp_path / 'a "b" trace.keys=false'
    cache.start_trace(path, keys=True, sample=1.0, max_size="1MiB")
    cache.get_or_load("traced", list)
    cache.stop_trace()
    events = cache.stats()["trace_events"]
    cache.get("later")
    assert cache.stats()["trace_events"] == events > 0
    assert b"traced" in path.read_bytes()


def test_lowering_the_budget_evicts(cache):
    cache.update((key, bytes(100_000)) for key in range(100))
    cache.set_budget("4MiB")
    assert cache.stats()["bytes"] <= cache.stats()["budget"] == 4 << 20
    assert 0 < len(cache) < 42


def test_prometheus_labels_each_cache(cache):
    cache.get("key")
    text = pannier.prometheus({"pages": cache, 'a"b': pannier.Cache("1MiB")})
    assert 'misses_total{cache="pages"} 1' in text
    assert 'misses_total{cache="a\\"b"} 0' in text
    assert pannier.prometheus({}) == ""


def test_a_hook_is_told_of_each_kind_of_event():
    events = []
    cache = pannier.Cache("1MiB", hook=events.append)
    cache.get((1, 2))
    cache.set("a", b"123", cost=5)
    cache.get("a")
    del cache["a"]
    with pytest.raises(pannier.RefusedError):
        cache[b"b"] = bytes(2 << 20)
    assert events == [
        Event("miss", (1, 2), 0, 0, None),
        Event("put", "a", 3, 5, None),
        Event("hit", "a", 3, 5, None),
        Event("removal", "a", 3, 5, "erased"),
        Event("refusal", b"b", 2 << 20, 1, "value_too_large"),
    ]


def test_a_hook_may_call_the_cache_from_within_a_large_put():
    seen = []

    def hook(event):
        seen.append((event.reason, event.key in cache))

    cache = pannier.Cache("1MiB", hook=hook, events=["removal"])
    cache.update(a=bytes(600_000), b=bytes(600_000))
    assert seen == [("evicted", False)]


def test_what_a_hook_raises_is_reported_and_the_call_goes_on(monkeypatch):
    reported = []
    monkeypatch.setattr(sys, "unraisablehook", lambda report: reported.append(report.exc_type))
    cache = pannier.Cache("1MiB", hook=lambda event: 1 / 0, events=["put"])
    cache["key"] = 1
    assert (cache["key"], reported) == (1, [ZeroDivisionError])


@pytest.mark.parametrize(
    "settings", ["budget=1MiB maintenance=1ms", 'budget=1MiB maintenance="1ms"']
)
def test_maintenance_tells_the_hook_of_an_idle_cache(settings):
    events = queue.SimpleQueue()
    with pannier.Cache(settings, hook=events.put, events=["removal"], clock="manual") as cache:
        assert "maintenance=1ms" in cache.settings
        cache.set("key", 1, ttl=1)
        cache.advance_clock(60)
        assert events.get(timeout=30).reason == "expired"
