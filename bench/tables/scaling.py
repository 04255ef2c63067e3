"""A second thread on one hot key, and many more threads than cores."""

import os

from .race import cases_of, race
from .report import PEERS, Bar, Report, at_least
from .run import Results, Run

CACHES = ["Pannier", *PEERS]
HOT_KEY = at_least(1.7)
CROWDED = at_least(0.7)


def measure(run: Run) -> Results:
    keys = run.by_pace(65_536, 65_536, 2048)
    pairs = {"read/1": (1, 2), **{f"{load}/{keys}": (2, 16) for load in ["read", "mixed", "churn"]}}
    cases = [f"{name}/{threads}" for name in run.select(pairs) for threads in pairs[name]]
    # A turn must be long enough for the scheduler to go round 16 threads a few times.
    rounds, seconds = run.by_pace((7, 0.15), (3, 0.08), (1, 0.001))
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(cores)[:2])
    try:
        return race(run, cases, {"Pannier": run.pannier(), **PEERS}, rounds, seconds)
    finally:
        os.sched_setaffinity(0, cores)


def report(results: Results) -> Report:
    out = Report()
    cases = cases_of(results)
    rows = []
    for few, many in zip(cases[::2], cases[1::2], strict=True):
        bound, load = (HOT_KEY, "one hot key") if few.keys == 1 else (CROWDED, few.load)
        what = f"{many.threads} threads against {few.threads}, {load}"
        gains = {cache: many.speed(cache) / few.speed(cache) for cache in CACHES}
        for case in few, many:
            rows.append([load, str(case.threads), *(f"{case.speed(c):.1f}" for c in CACHES)])
        peers = [f"{gains[peer]:.2f}" for peer in PEERS]
        rows.append([load, "ratio", bound.cell(gains["Pannier"]), *peers])
        out.judge(what, bound, gains["Pannier"])
        bars = [Bar(peer, gains[peer], rival=True) for peer in PEERS]
        out.add_panel(what, [Bar("Pannier", gains["Pannier"], bound), *bars])
    out.add_grid("Millions of requests a second on two cores", ["Load", "Threads", *CACHES], rows)
    return out
