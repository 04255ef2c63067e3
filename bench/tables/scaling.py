"""A second thread on one hot key, and many more threads than cores."""

import os

from .race import cases_of, race
from .report import PEERS, Bar, Report, at_least
from .run import Results, Run

HOT_KEY = at_least(1.7)
CROWDED = at_least(0.7)


def measure(run: Run) -> Results:
    keys = run.by_pace(65_536, 65_536, 2048)
    pairs = {"read/1": (1, 2), **{f"{load}/{keys}": (2, 16) for load in ["read", "mixed", "churn"]}}
    cases = [f"{name}/{threads}" for name in run.select(pairs) for threads in pairs[name]]
    # A turn must be long enough for the scheduler to go round 16 threads a few times.
    rounds, seconds = run.by_pace((7, 0.15), (3, 0.08), (1, 0.001))
    contenders = {"Pannier": run.pannier(), **run.peers(), "Ceiling": "flat_hash_set"}
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(cores)[:2])
    try:
        return race(run, cases, contenders, rounds, seconds)
    finally:
        os.sched_setaffinity(0, cores)


def report(results: Results) -> Report:
    out = Report()
    cases = cases_of(results)
    peers = [peer for peer in PEERS if peer in cases[0].labels()]
    columns = ["Pannier", *peers, "Ceiling"]
    rows = []
    for few, many in zip(cases[::2], cases[1::2], strict=True):
        bound, load = (HOT_KEY, "one hot key") if few.keys == 1 else (CROWDED, few.load)
        what = f"{many.threads} threads against {few.threads}, {load}"
        gains = {label: many.speed(label) / few.speed(label) for label in few.labels()}
        for case in few, many:
            speeds = [f"{case.speed(label):.1f}" if label in gains else "" for label in columns]
            rows.append([load, str(case.threads), *speeds])
        others = [f"{gains[label]:.2f}" if label in gains else "" for label in columns[1:]]
        rows.append([load, "ratio", bound.cell(gains["Pannier"]), *others])
        out.judge(what, bound, gains["Pannier"])
        bars = [Bar(peer, gains[peer], rival=True) for peer in peers]
        out.add_panel(what, [Bar("Pannier", gains["Pannier"], bound), *bars])
    out.add_grid("Millions of requests a second on two cores", ["Load", "Threads", *columns], rows)
    return out
