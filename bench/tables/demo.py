"""The load of scripts/demo, whose large values test a put's slow tail and the allocator."""

from statistics import median

from .report import Bar, Report, at_most
from .run import Figures, Results, Run

PUT_P99 = at_most(15, "{:.1f}")
RESIDENT = at_most(1.1)
PERCENTILES = {"Median": "p50", "p99": "p99", "p99.9": "p999"}


def measure(run: Run) -> Results:
    runs, size = run.by_pace((7, []), (3, []), (1, ["--requests", "2000"]))
    flags = ["--policy", run.policy or "adaptive", *size]
    flags += [word for setting in run.settings for word in ("--set", setting)]

    def measure_once() -> Figures:
        [result] = run.program("bench", *flags)["results"]
        return {name: value for name, value in result.items() if isinstance(value, int | float)}

    return {name: [measure_once() for _ in range(runs)] for name in run.select(["demo"])}


def report(results: Results) -> Report:
    out = Report()
    runs = results["demo"]
    usual = {name: median(figures[name] for figures in runs) for name in runs[0]}
    rows = [
        [call, *(f"{usual[f'{call}_{name}_ns'] / 1000:,.2f}" for name in PERCENTILES.values())]
        for call in ("get", "put")
    ]
    caption = f"Microseconds for a call, with {usual['threads']:.0f} threads"
    out.add_grid(caption, ["Call", *PERCENTILES], rows)
    out.parts.append(
        f"It serves {usual['requests_per_second'] / 1e6:.2f} million requests a second at a hit "
        f"ratio of {usual['hit_ratio']:.3f}. With a budget of {usual['budget_bytes'] / 2**20:.0f} "
        f"MiB the process grows by {usual['resident_bytes'] / 2**20:.1f} MiB."
    )
    for what, bound, value in (
        ("Put p99, in microseconds", PUT_P99, usual["put_p99_ns"] / 1000),
        ("Resident memory, in budgets", RESIDENT, usual["resident_bytes"] / usual["budget_bytes"]),
    ):
        out.judge(what, bound, value)
        out.add_panel(what, [Bar("Pannier", value, bound)], bound.form)
    return out
