"""Prints the medians in pannier_bench's JSON output as Markdown tables.

Usage: python3 bench/table.py RESULTS.json
"""

import json
import sys
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from statistics import geometric_mean, median
from typing import NamedTuple

LOADS = ["read", "mixed", "churn"]
PEERS = {"rocksdb_lru": "LRUCache", "rocksdb_hyper_clock": "HyperClockCache", "leveldb": "LevelDB"}
CACHES = {"pannier": "Pannier", **PEERS}
CEILING = "flat_hash_set"


class Case(NamedTuple):
    load: str
    keys: int
    threads: int

    def cells(self) -> list[str]:
        return [self.load, f"{self.keys:,}", str(self.threads)]


class Run(NamedTuple):
    speed: float  # Millions of requests a second.
    hit_ratio: float


Results = dict[Case, dict[str, list[Run]]]


def read_results(path: Path) -> Results:
    results: Results = defaultdict(lambda: defaultdict(list))
    for run in json.loads(path.read_text())["benchmarks"]:
        if run.get("error_occurred"):
            sys.exit(f"{run['name']}: {run['error_message']}")
        if run["run_type"] == "iteration":
            load, keys, contender = run["name"].split("/")[:3]
            case = Case(load, int(keys.removeprefix("keys:")), run["threads"])
            speed = run["items_per_second"] / 1e6
            results[case][contender].append(Run(speed, run["hits"] / run["gets"]))
    return dict(sorted(results.items(), key=lambda item: (LOADS.index(item[0].load), item[0])))


def print_row(cells: Iterable[str]) -> None:
    print("| " + " | ".join(cells) + " |")


def print_heading(title: str, columns: list[str]) -> None:
    print(f"{title}\n")
    print_row(["Load", "Keys", "Threads", *columns])
    print_row(["---"] + ["--:"] * (len(columns) + 2))


def cell(value: float | None, digits: int = 2) -> str:
    return "" if value is None else f"{value:.{digits}f}"


def print_speeds(results: Results) -> None:
    columns = [*CACHES.values(), "Pannier / fastest peer", "Ceiling"]
    print_heading("Millions of requests a second:", columns)
    ratios = []
    for case, contenders in results.items():
        speeds = {name: median(run.speed for run in runs) for name, runs in contenders.items()}
        fastest = max((speeds[peer] for peer in PEERS if peer in speeds), default=None)
        ratio = speeds["pannier"] / fastest if fastest and "pannier" in speeds else None
        if ratio is not None:
            ratios.append(ratio)
        values = [*map(speeds.get, CACHES), ratio, speeds.get(CEILING)]
        print_row([*case.cells(), *map(cell, values)])
    if ratios:
        print(f"\nGeometric mean of the {len(ratios)} ratios: {geometric_mean(ratios):.2f}")


def print_hit_ratios(results: Results) -> None:
    """Covers churn, and any other case in which a cache missed enough to show."""
    rows = []
    for case, contenders in results.items():
        ratios = {name: median(run.hit_ratio for run in runs) for name, runs in contenders.items()}
        if round(min(ratios.values()), 3) < 1:
            rows.append([*case.cells(), *(cell(ratios.get(name), 3) for name in CACHES)])
    if rows:
        print_heading("\nHit ratios, where any is below 1:", list(CACHES.values()))
        for row in rows:
            print_row(row)


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    results = read_results(Path(sys.argv[1]))
    print_speeds(results)
    print_hit_ratios(results)


if __name__ == "__main__":
    main()
