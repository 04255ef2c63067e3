"""Measures Pannier beside cachetools and cachebox, and prints Markdown tables."""

import argparse
import csv
import multiprocessing
import os
import random
import subprocess
import threading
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
# What is timed, and the size of its values.
CALLS = {
    "`get`, 100 B": ("cache.get(key)", 100),
    "`cache[key]`, 100 B": ("cache[key]", 100),
    "`get`, a miss": ("cache.get('absent')", 100),
    "`get`, 10 kB": ("cache.get(key)", 10_000),
    "Overwrite, 100 B": ("cache[key] = value", 100),
    "Decorated function, a hit": ("function(key)", 100),
}
KEYS = 10_000
ZIPF_SKEW = 0.99


def print_table(title: str, columns: list[str], rows: Iterable[list[str]]) -> None:
    print(f"| {' | '.join([title, *columns])} |\n|---|{'--:|' * len(columns)}")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)
    print()


def make_timer(name: str, statement: str, size: int, requests: list[str]) -> timeit.Timer:
    cache = CACHES[name](256 * MIB)
    decorated = statement.startswith("function")
    function = DECORATORS[name](cache)(lambda key: os.urandom(size))
    for key in dict.fromkeys(requests):
        if decorated:
            function(key)
        else:
            cache[key] = os.urandom(size)
    # The others are thread-safe as they are.
    guard = "with lock: " if name == "cachetools" and not decorated else ""
    given = (cache, function, threading.Lock(), os.urandom(size), requests)
    return timeit.Timer(
        f"for key in requests:\n    {guard}{statement}",
        setup="cache, function, lock, value, requests = given",
        globals={"given": given},
    )


def speed_rows(calls: int, rounds: int) -> Iterator[list[str]]:
    keys = [f"key:{rank:012}" for rank in range(KEYS)]
    weights = list(accumulate((rank + 1) ** -ZIPF_SKEW for rank in range(KEYS)))
    requests = random.Random(1).choices(keys, cum_weights=weights, k=calls)
    for title, (statement, size) in CALLS.items():
        timers = [make_timer(name, statement, size, requests) for name in CACHES]
        times = [[timer.timeit(1) for timer in timers] for _ in range(rounds)]
        speeds = [calls / median(column) / 1e6 for column in zip(*times, strict=True)]
        ratios = [speeds[0] / speed for speed in speeds[1:]]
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
        columns = [*CACHES, *(f"Pannier / {name}" for name in list(CACHES)[1:])]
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
