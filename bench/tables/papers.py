"""The papers' claims beside what their policies do on the real web traces."""

from pathlib import Path
from statistics import mean

from .hit_ratio import BUDGETS, METRICS, real_traces
from .report import Report
from .run import BUILD, Failure, Figures, Results, Run, output_of

SERVER_LOGS = {"epa", "nasa", "stand-in"}
WITH_SIZES = SERVER_LOGS | {"adaptsize", "bu-clients", "bu-proxy"}
BY_FREQUENCY = ["lfu", "slru", "lru-k"]
OTHER_CLASSICS = ["lru", "size", "gds"]
MULTIPLES = [1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 12, 16, 24, 32, 64, 100]

# For each figure: what it is, what its paper reports, and how it is printed.
CLAIMS = {
    "part_hits": ("`partitioned`: share of `size`'s hit ratio", "97.5%", "{:.1%}"),
    "part_bytes": ("`partitioned`: share of `lru`'s byte hit ratio", "94.1%", "{:.1%}"),
    "dcm_lru": ("`dcm`: gain on `lru`", "+21.3%", "{:+.1%}"),
    "dcm_gds": ("`dcm`: gain on `gds`", "+11.9%", "{:+.1%}"),
    "multiple": ("`gds` for hits: size of the `lru` that matches it", "almost 8x", "{:.1f}x"),
    "frequency": ("Frequency policies: points of bytes ahead of the rest", "2 to 4", "{:+.1f}"),
    "static": ("`static`: points of hits ahead of `lru`, `lru-k`, `size`", "ahead", "{:+.1f}"),
    "static_gds": ("`static`: points of hits ahead of `gds`", "not studied", "{:+.1f}"),
}


def replay(
    run: Run, path: Path, policies: list[str], budget: str, aim: str, *flags: str
) -> list[Figures]:
    """For each budget, what each policy achieves of its aim."""
    words = ["--policy", ",".join(policies), "--budget", budget, "--objective", aim, *flags]
    ratios = [result[METRICS[aim]] for result in run.program("replay", path, *words)["results"]]
    starts = range(0, len(ratios), len(policies))
    return [dict(zip(policies, ratios[start:], strict=False)) for start in starts]


def partitioning(run: Run, path: Path) -> Figures:
    fixed = "--set=partitioned.lend=false"
    [hits] = replay(run, path, ["partitioned", "size"], "10%", "hits", fixed)
    [by_bytes] = replay(run, path, ["partitioned", "lru"], "10%", "bytes", fixed)
    return {
        "part_hits": hits["partitioned"] / hits["size"],
        "part_bytes": by_bytes["partitioned"] / by_bytes["lru"],
    }


def dcm(run: Run, path: Path) -> Figures:
    rows = {aim: replay(run, path, ["dcm", "lru", "gds"], BUDGETS, aim) for aim in METRICS}
    if rows["cost"] == rows["hits"]:
        del rows["cost"]
    every = [row for of_aim in rows.values() for row in of_aim]
    return {f"dcm_{p}": mean(row["dcm"] / row[p] - 1 for row in every) for p in ("lru", "gds")}


def classics(run: Run, path: Path) -> Figures:
    [gds] = replay(run, path, ["gds"], "1%", "hits")
    lru = replay(run, path, ["lru"], ",".join(f"{m}%" for m in MULTIPLES), "hits")
    rows = replay(run, path, BY_FREQUENCY + OTHER_CLASSICS, BUDGETS, "bytes")
    leads = [mean(r[p] for p in BY_FREQUENCY) - max(r[p] for p in OTHER_CLASSICS) for r in rows]
    matches = [m for m, row in zip(MULTIPLES, lru, strict=True) if row["lru"] >= gds["gds"]]
    return {"multiple": matches[0], "frequency": 100 * mean(leads)}


def static(run: Run, path: Path) -> Figures:
    whole, half = run.scratch / "whole.csv", run.scratch / "half.csv"
    output_of([BUILD / "pannier", "convert", path, "-o", whole])
    lines = whole.read_text().splitlines(keepends=True)
    half.write_text("".join(lines[: len(lines) // 2]))
    unique_bytes = run.program("replay", whole, "--policy", "lru")["trace"]["unique_bytes"]
    rows = []
    for budget in (str(unique_bytes // 100), str(unique_bytes // 10)):
        run.program("plan", half, "--budget", budget, "--objective", "hits", "-o", "half.snapshot")
        flags = ["--warmup=50%", "--set=static.snapshot=half.snapshot"]
        rows += replay(run, whole, ["static", "lru-k", *OTHER_CLASSICS], budget, "hits", *flags)
    return {
        "static": 100 * mean(r["static"] - max(r["lru"], r["lru-k"], r["size"]) for r in rows),
        "static_gds": 100 * mean(r["static"] - r["gds"] for r in rows),
    }


def measure(run: Run) -> Results:
    traces = {name: path for name, path in real_traces(run).items() if name in WITH_SIZES}
    if not traces:
        raise Failure(
            f"this table needs PANNIER_TRACES, with any of {', '.join(sorted(WITH_SIZES))}"
        )
    results = {}
    for name in run.select(traces):
        studies = [partitioning, dcm, classics] + [static] * (name in SERVER_LOGS)
        figures = [study(run, traces[name]) for study in studies]
        results[name] = [{key: value for some in figures for key, value in some.items()}]
    return results


def report(results: Results) -> Report:
    rows = []
    for key, (claim, paper, form) in CLAIMS.items():
        values = [figures.get(key) for [figures] in results.values()]
        if known := [value for value in values if value is not None]:
            cells = ["" if value is None else form.format(value) for value in values]
            rows.append([claim, paper, form.format(mean(known)), *cells])
    out = Report()
    out.add_grid("Claims", ["Figure", "Paper", "Our mean", *(f"`{t}`" for t in results)], rows)
    return out
