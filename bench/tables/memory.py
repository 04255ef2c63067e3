"""Resident memory, in a fresh process for each scenario, allocator and cache."""

import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from itertools import product

from .report import PEERS, Bar, Bound, Report, at_most
from .run import Figures, Pace, Results, Run

PROGRAMS = {"jemalloc": "pannier_bench", "system": "pannier_bench_system_allocator"}
# The default policy may keep small values rather than large ones. Under lru every shift is whole.
OURS = {"Pannier": [], "Pannier, lru": ["policy=lru"]}
STEADY = at_most(1.06, "{:.3f}")
SHIFTING = at_most(1.12, "{:.3f}")
OVERHEAD = at_most(45, "{:.1f}")
GROWN_OVERHEAD = at_most(0, "{:+.1f}")
# Two processes at ten times the budget take over 5 GiB.
MOST_AT_ONCE = 2


@dataclass(frozen=True)
class Scenario:
    title: str
    phases: list[str]
    written: float  # In each phase, in budgets.
    growth: Bound
    scale: int = 1


SMALL_SIZES = ["uniform:20,200"]
SCENARIOS = {
    "churn": Scenario("Steady churn", ["lognormal:512,1.2,16,65536"], 5, STEADY),
    "small": Scenario("Small values", SMALL_SIZES, 1.5, STEADY),
    "shift": Scenario("Shifting sizes", ["100", "1MB", "10kB", "100"], 1.2, SHIFTING),
    "tenfold": Scenario("Small values, 10 x budget", SMALL_SIZES, 1.5, STEADY, scale=10),
}


def measure_one(run: Run, name: str) -> list[Figures]:
    scenario_name, allocator, cache = name.split("/")
    scenario = SCENARIOS[scenario_name]
    budget = run.by_pace(256 << 20, 256 << 20, 2 << 20) * scenario.scale
    contender = PEERS.get(cache) or run.pannier(*OURS[cache])
    words = ["memory", f"contender={contender}", f"budget={budget}", f"written={scenario.written}"]
    words += [f"sizes={sizes}" for sizes in scenario.phases]
    [[figures]] = run.instrument(words, program=PROGRAMS[allocator]).values()
    return [{**figures, "budget": budget}]


def caches_in(run: Run, scenario: str) -> list[str]:
    """A quick run keeps the budget, which the targets depend on, and leaves out the comparisons."""
    if run.pace == Pace.QUICK:
        return [] if scenario == "tenfold" else ["Pannier"]
    if scenario == "tenfold":
        return ["Pannier"]
    return [*(OURS if scenario == "shift" else ["Pannier"]), *run.peers()]


def measure(run: Run) -> Results:
    names = run.select(
        f"{scenario}/{allocator}/{cache}"
        for scenario, allocator in product(SCENARIOS, PROGRAMS)
        for cache in caches_in(run, scenario)
    )
    names.reverse()  # The longest start first.
    with ThreadPoolExecutor(min(MOST_AT_ONCE, len(os.sched_getaffinity(0)))) as pool:
        return dict(zip(names, pool.map(partial(measure_one, run), names), strict=True))


def add_figures(
    out: Report, caption: str, values: Figures, bounds: dict[str, Bound], form: str
) -> None:
    """A grid and a panel, for values named SCENARIO/ALLOCATOR/CACHE and bounds by scenario."""
    peers = [peer for peer in PEERS if any(name.endswith(f"/{peer}") for name in values)]
    caches = [*OURS, *peers]
    rows, bars = [], []
    for scenario, allocator in product(bounds, PROGRAMS):
        found = {cache: values.get(f"{scenario}/{allocator}/{cache}") for cache in caches}
        cells = []
        for cache, value in found.items():
            bound = bounds[scenario] if cache == "Pannier" else None
            cells.append(
                "" if value is None else bound.cell(value) if bound else form.format(value)
            )
        where = [SCENARIOS[scenario].title, allocator]
        if any(cells):
            rows.append([*where, *cells])
        if ours := found["Pannier"]:
            bars.append(Bar(", ".join(where), ours, bounds[scenario]))
        if theirs := [(value, peer) for peer in peers if (value := found[peer])]:
            bars.append(Bar(f"best peer: {min(theirs)[1]}", min(theirs)[0], rival=True))
    out.add_grid(caption, ["Scenario", "Allocator", *caches], rows, labels=2)
    out.add_panel(caption, bars, form)


def ours_in(values: Figures, scenario: str) -> Figures:
    found = {allocator: values.get(f"{scenario}/{allocator}/Pannier") for allocator in PROGRAMS}
    return {allocator: value for allocator, value in found.items() if value is not None}


def report(results: Results) -> Report:
    out = Report()
    runs = {name: figures for name, [figures] in results.items()}
    growth = {name: f["peak_growth"] / f["budget"] for name, f in runs.items()}
    overhead = {name: (f["growth"] - f["payload"]) / f["entries"] for name, f in runs.items()}
    mebibytes = min(f["budget"] for f in runs.values()) / 2**20

    bounds = {name: scenario.growth for name, scenario in SCENARIOS.items()}
    add_figures(out, f"Peak growth, in budgets of {mebibytes:.0f} MiB", growth, bounds, "{:.3f}")
    bounds = {"small": OVERHEAD, "tenfold": OVERHEAD}
    add_figures(out, "Bytes for each entry beyond key and value", overhead, bounds, "{:.1f}")

    for name, scenario in SCENARIOS.items():
        out.judge_worst(f"{scenario.title}: peak growth", scenario.growth, ours_in(growth, name))
    small, tenfold = ours_in(overhead, "small"), ours_in(overhead, "tenfold")
    out.judge_worst("Bytes for each entry beyond key and value", OVERHEAD, small)
    rises = {name: round(tenfold[name] - small[name], 1) for name in tenfold if name in small}
    out.judge_worst("Their change at ten times the budget", GROWN_OVERHEAD, rises)
    if small:
        peak = max(value for name, value in growth.items() if name.endswith("/Pannier"))
        out.headline = (
            f"**Memory:** with a budget of {mebibytes:.0f} MiB the process grows by at most "
            f"{peak:.2f} times that, and an entry takes {max(small.values()):.0f} bytes beyond its "
            "key and value."
        )
    return out
