"""Measures Pannier beside cachetools and cachebox, and prints Markdown tables."""

import argparse
import csv
import multiprocessing
import os
import random
import subprocess
import threading
import time
import timeit
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import accumulate
from pathlib import Path
from statistics import mean, median
from typing import Any

import cachebox
import cachetools

import pannier

MIB = 1 << 20
# Each is limited in bytes. The peers count what `getsizeof` says, here the value's length.
CACHES: dict[str, Callable[[int], Any]] = {
    "Pannier": pannier.Cache,
    "cachetools": lambda limit: cachetools.LRUCache(limit, getsizeof=len),
    "cachebox": lambda limit: cachebox.LRUCache(limit, getsizeof=lambda key, value: len(value)),
}
DECORATORS: dict[str, Callable[[Any], Any]] = {
    "Pannier": pannier.cached,
    "cachetools": lambda cache: cachetools.cached(cache, lock=threading.Lock()),
    "cachebox": cachebox.cached,
}


def hundred_bytes() -> bytes:
    return os.urandom(100)


def record() -> dict[str, str]:
    return {f"field {n}": os.urandom(38).hex() for n in range(100)}


# What is timed, and what makes its values. Pannier keeps live objects where the title says so.
CALLS: dict[str, tuple[str, Callable[[], object]]] = {
    "`get`, 100 B": ("cache.get(key)", hundred_bytes),
    "`cache[key]`, 100 B": ("cache[key]", hundred_bytes),
    "`get`, a miss": ("cache.get('absent')", hundred_bytes),
    "`get`, 10 kB": ("cache.get(key)", lambda: os.urandom(10_000)),
    "`get`, a live 100 B": ("cache.get(key)", hundred_bytes),
    "`get`, a live 9 kB dict": ("cache.get(key)", record),
    "Overwrite, 100 B": ("cache[key] = value", hundred_bytes),
    "Decorated function, a hit": ("function(key)", hundred_bytes),
    "Decorated method, a hit": ("owner.method(key)", hundred_bytes),
}
KEYS = 10_000
ZIPF_SKEW = 0.99


def print_table(title: str, columns: list[str], rows: Iterable[list[str]]) -> None:
    print(f"| {' | '.join([title, *columns])} |\n|---|{'--:|' * len(columns)}")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)
    print()


def make_timer(name: str, title: str, requests: list[str]) -> timeit.Timer:
    statement, make = CALLS[title]
    live = name == "Pannier" and "live" in title
    cache = pannier.Cache(256 * MIB, serializer=None) if live else CACHES[name](256 * MIB)
    function = DECORATORS[name](cache)(lambda key: make())
    owner = type("Owner", (), {"method": DECORATORS[name](cache)(lambda self, key: make())})()
    decorated = title.startswith("Decorated")
    for key in dict.fromkeys(requests):
        if decorated:
            (owner.method if "method" in title else function)(key)
        else:
            cache[key] = make()
    # The others are thread-safe as they are.
    guard = "with lock: " if name == "cachetools" and not decorated else ""
    given = (cache, function, owner, threading.Lock(), make(), requests)
    return timeit.Timer(
        f"for key in requests:\n    {guard}{statement}",
        setup="cache, function, owner, lock, value, requests = given",
        timer=time.process_time,
        globals={"given": given},
    )


def speed_rows(calls: int, rounds: int) -> Iterator[list[str]]:
    keys = [f"key:{rank:012}" for rank in range(KEYS)]
    weights = list(accumulate((rank + 1) ** -ZIPF_SKEW for rank in range(KEYS)))
    requests = random.Random(1).choices(keys, cum_weights=weights, k=calls)
    for title in CALLS:
        timers = [make_timer(name, title, requests) for name in CACHES]
        times = [[timer.timeit(1) for timer in timers] for _ in range(rounds)]
        speeds = [calls / median(column) / 1e6 for column in zip(*times, strict=True)]
        ratios = [speed / speeds[0] for speed in speeds[1:]]
        yield [title, *(f"{figure:.2f}" for figure in speeds + ratios)]


def read_trace(path: Path) -> list[tuple[str, int]]:
    text = subprocess.run(["zstd", "-dc", path], check=True, capture_output=True, text=True).stdout
    return [(row["key"], int(row["size"])) for row in csv.DictReader(text.splitlines())]


def hit_ratio(cache: Any, requests: list[tuple[str, int]]) -> float:
    hits = 0
    for key, size in requests:
        if cache.get(key) is not None:
            hits += 1
        else:
            with suppress(OverflowError, ValueError):  # It is larger than the cache.
                cache[key] = bytes(size)
    return hits / len(requests)


def hit_ratio_rows(traces: list[Path]) -> Iterator[list[str]]:
    table = []
    for path in traces:
        requests = read_trace(path)
        unique_bytes = sum(dict(requests).values())
        limits = [unique_bytes // 100, unique_bytes // 10]
        table.append(
            [hit_ratio(new(limit), requests) for limit in limits for new in CACHES.values()]
        )
        yield [path.name.split(".")[0], *(f"{ratio:.3f}" for ratio in table[-1])]
    yield ["Mean", *(f"{mean(column):.3f}" for column in zip(*table, strict=True))]


def resident_bytes() -> int:
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")


def fill(name: str, limit: int, size: int) -> str:
    """Writes twice the limit in new keys. It runs in a process of its own."""
    before = resident_bytes()
    cache = CACHES[name](limit)
    for number in range(2 * limit // size):
        cache[f"key:{number:012}"] = number.to_bytes(size, "little")
    growth = resident_bytes() - before
    return f"{growth / limit:.2f} ({growth / len(cache):,.0f} B)"


def memory_rows(limit: int) -> Iterator[list[str]]:
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for size in (100, 1000, 10_000):
            yield [f"{size:,} B values", *(pool.apply(fill, (c, limit, size)) for c in CACHES)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["speed", "hit-ratio", "memory"], help="just this table")
    parser.add_argument("--smoke", action="store_true", help="briefly, only to show that it runs")
    parser.add_argument(
        "--traces", default=os.environ.get("PANNIER_TRACES"), help="a folder of .csv.zst files"
    )
    options = parser.parse_args()
    traces = sorted(Path(options.traces).glob("*.csv.zst")) if options.traces else []
    if options.only == "hit-ratio" and not traces:
        parser.error("hit ratios need traces: give --traces or set PANNIER_TRACES")
    if options.smoke:
        traces = sorted(traces, key=os.path.getsize)[:1]

    if options.only in (None, "speed"):
        columns = [*CACHES, *(f"Time beside {name}" for name in list(CACHES)[1:])]
        rows = speed_rows(100, 1) if options.smoke else speed_rows(100_000, 15)
        print_table("Millions of calls a second", columns, rows)
    if options.only in (None, "hit-ratio") and traces:
        columns = [f"{share}: {name}" for share in ("1%", "10%") for name in CACHES]
        print_table("Hit ratio", columns, hit_ratio_rows(traces))
    if options.only in (None, "memory"):
        rows = memory_rows(MIB if options.smoke else 64 * MIB)
        print_table("Growth / limit (for each entry)", list(CACHES), rows)


if __name__ == "__main__":
    main()
