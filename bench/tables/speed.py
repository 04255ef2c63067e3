"""Twelve cases, each against its fastest peer."""

from statistics import geometric_mean

from .race import CASE_COLUMNS, Case, case_names, cases_of, race
from .report import PEERS, Bar, Bound, Report, at_least
from .run import Results, Run

CACHES = ["Pannier", *PEERS]
MEAN = at_least(2)
READ = at_least(1.5)
ANY = at_least(1.2)


def measure(run: Run) -> Results:
    contenders = {"Pannier": run.pannier(), **PEERS, "Ceiling": "flat_hash_set"}
    rounds, seconds = run.by_pace((17, 0.1), (5, 0.04), (1, 0.001))
    return race(run, case_names(run, ["read", "mixed", "churn"]), contenders, rounds, seconds)


def lead(case: Case) -> float:
    return min(case.ratio("Pannier", peer) for peer in PEERS)


def bound(case: Case) -> Bound:
    return READ if case.load == "read" else ANY


def speed_row(case: Case) -> list[str]:
    speeds = [f"{case.speed(cache):.1f}" for cache in CACHES]
    ceiling = ["", ""]
    if case.load == "read":
        ceiling = [f"{case.speed('Ceiling'):.1f}", f"{case.ratio('Pannier', 'Ceiling'):.0%}"]
    return [*case.cells(), *speeds, bound(case).cell(lead(case)), *ceiling]


def report(results: Results) -> Report:
    cases = cases_of(results)
    leads = {str(case): lead(case) for case in cases}
    mean = geometric_mean(leads.values())
    out = Report(
        f"**Speed:** {mean:.1f} times the fastest of RocksDB's and LevelDB's caches, as the "
        f"geometric mean of {len(cases)} cases that range from {min(leads.values()):.1f} to "
        f"{max(leads.values()):.1f}."
    )
    out.add_grid(
        "Millions of requests a second",
        [*CASE_COLUMNS, *CACHES, "Pannier / fastest peer", "Ceiling", "Share of ceiling"],
        [speed_row(case) for case in cases],
    )
    out.add_grid(
        "Hit ratios, where any is below 1",
        [*CASE_COLUMNS, *CACHES],
        [
            [*case.cells(), *(f"{case.hit_ratio(cache):.3f}" for cache in CACHES)]
            for case in cases
            if round(min(map(case.hit_ratio, CACHES)), 3) < 1
        ],
    )
    reads = [case for case in cases if case.load == "read"]
    if reads:
        share = geometric_mean(case.ratio("Pannier", "Ceiling") for case in reads)
        out.parts.append(f"Reads reach {share:.0%} of the ceiling, as a geometric mean.")
    out.judge("Geometric mean of the ratios to the fastest peer", MEAN, mean)
    out.judge_worst("Every read case", READ, {str(case): lead(case) for case in reads})
    out.judge_worst("Every case", ANY, leads)
    bars = [Bar(str(case), lead(case), bound(case)) for case in cases]
    out.add_panel("Times the speed of the fastest peer", [*bars, Bar("geometric mean", mean, MEAN)])
    return out
