"""What each feature adds to a read, and what batching saves."""

from .race import Case, case_names, cases_of, race
from .report import Bar, Bound, Report, at_least, at_most
from .run import Results, Run

PERCENT = "{:+.1%}"
# The contender, the one that it is set against, and the most time that it may add.
COSTS: dict[str, tuple[str, str, Bound | None]] = {
    "No feature in use": ("plain", "bare", at_most(0.05, PERCENT)),
    "Lifetimes": ("ttl", "plain", at_most(0.15, PERCENT)),
    "Idle expiry": ("idle", "plain", None),
    "A full trace": ("trace", "plain", at_most(0.30, PERCENT)),
    "A 1% sample": ("sample", "plain", at_most(0.05, PERCENT)),
    "Noise: a second plain cache": ("twin", "plain", None),
}
# A percentage grows when the plain read gets faster, so these are also given as times.
TIMED = ["Lifetimes", "A full trace"]
BATCHED = at_least(1.5)
# A trace that drops events does less work, and so would seem cheap.
DROPPED = at_most(0, "{:.2%}")


def measure(run: Run) -> Results:
    # With one seed, every cache has its keys in the same buckets.
    contenders = {
        "bare": run.pannier("seed=1", kind="pannier_bare"),
        "plain": run.pannier("seed=1"),
        "twin": run.pannier("seed=1", "ttl=0"),
        "ttl": run.pannier("seed=1", "ttl=1h"),
        "idle": run.pannier("seed=1", "idle=1h"),
        "trace": run.pannier("seed=1", "trace=full.trace", "trace.max_size=0"),
        "sample": run.pannier("seed=1", "trace=sample.trace", "trace.sample=1%"),
        "batched": run.pannier("seed=1", kind="pannier_batched"),
    }
    rounds, seconds = run.by_pace((35, 0.025), (9, 0.02), (1, 0.001))
    cases = run.select(case_names(run, ["read"]))
    results: Results = {}
    # A process for each number of keys, or two caches would write to one trace.
    for prefix in dict.fromkeys(case.rpartition("/")[0] for case in cases):
        group = [case for case in cases if case.startswith(f"{prefix}/")]
        results |= race(run, group, contenders, rounds, seconds, "pannier_bench_bare")
    return results


def dropped_share(case: Case) -> float:
    dropped = sum(turns["trace/trace_dropped"] for turns in case.rounds)
    return dropped / sum(turns["trace/gets"] for turns in case.rounds)


def report(results: Results) -> Report:
    out = Report()
    cases = {str(case).removeprefix("read, "): case for case in cases_of(results)}
    rows, bars = [], []
    for what, (label, baseline, bound) in COSTS.items():
        added = {name: case.ratio(baseline, label) - 1 for name, case in cases.items()}
        rows.append([what, *map(bound.cell if bound else PERCENT.format, added.values())])
        bars.append(Bar(what, max(added.values()), bound))
        if bound:
            out.judge_worst(f"{what}: time added to a read", bound, added)
    out.add_grid("Time added to a read", ["", *cases], rows)
    out.add_panel("Time added to a read, in the worst case", bars, PERCENT)

    rows = []
    for what in TIMED:
        label, baseline, _ = COSTS[what]
        times = [case.added_nanoseconds(label, baseline) for case in cases.values()]
        rows.append([what, *(f"{time:+.1f}" for time in times)])
    out.add_grid("Nanoseconds added to a read", ["", *cases], rows)

    gains = {name: case.ratio("batched", "plain") for name, case in cases.items()}
    dropped = {name: dropped_share(case) for name, case in cases.items()}
    rows = [
        ["Plain gets, millions a second", *(f"{c.speed('plain'):.1f}" for c in cases.values())],
        ["GetMany, times plain gets", *(f"{gain:.2f}" for gain in gains.values())],
        ["Events that the full trace dropped", *map(DROPPED.form.format, dropped.values())],
    ]
    out.add_grid("In the same rounds", ["", *cases], rows)
    alone = {name: dropped[name] for name, case in cases.items() if case.threads == 1}
    out.judge_worst("A full trace of one thread: events dropped", DROPPED, alone)
    large = {name: gains[name] for name, case in cases.items() if case.keys >= 1_000_000}
    out.judge_worst("GetMany on 1,000,000 keys, times single gets", BATCHED, large)
    bars = [Bar(name, gain, BATCHED if name in large else None) for name, gain in gains.items()]
    out.add_panel("GetMany, times the speed of single gets", bars)
    return out
