"""Hit ratios from `pannier replay`: against other policies, with shards, and live."""

import os
import sys
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from statistics import mean

from .loads import LOADS, Load, popular
from .report import Bar, Bound, Report, at_least, at_most
from .run import Failure, Figures, Pace, Results, Run

METRICS = {"hits": "hit_ratio", "bytes": "byte_hit_ratio", "cost": "cost_saved_ratio"}
BUDGETS = "1%,10%"
WEB_TRACES = {"adaptsize", "bu-clients", "bu-proxy", "epa", "nasa", "web12"}
QUICK_TRACE_BYTES = 1 << 20
# Live replay is slow, so the other policies' sharding is tried on the short traces, at one budget.
# It has 32 shards of 512 KiB, the smallest that the default ever makes.
SHORT_TRACE = 300_000
FINE_SHARDS = "16MiB"
# It needs a plan, and one made from the trace itself knows the future. So it is no rival.
PLANNED = "static"

POINTS = "{:+.2f}"
AHEAD = at_least(0, POINTS)
NEAR_LRU = at_least(-0.5, POINTS)
LOSS = at_most(1, POINTS)


def real_traces(run: Run) -> dict[str, Path]:
    if run.pace == Pace.SMOKE:
        path = run.scratch / "stand-in.csv"
        Load(popular, median_size=262_144, size_sigma=0.1, cost_decades=1).write(path, 2000)
        return {"stand-in": path}
    if not (folder := os.environ.get("PANNIER_TRACES")):
        print("PANNIER_TRACES is not set, so only the generated loads run.", file=sys.stderr)
        run.complete = False
        return {}
    paths = [path for path in sorted(Path(folder).glob("*.csv*")) if path.name != "reference.csv"]
    if not paths:
        raise Failure(f"PANNIER_TRACES: there is no NAME.csv or NAME.csv.zst in {folder}")
    if run.pace == Pace.QUICK:
        paths = [path for path in paths if path.stat().st_size <= QUICK_TRACE_BYTES]
    return {path.name.partition(".csv")[0]: path for path in paths}


class Replays:
    """Gathers results named KIND/TRACE/BUDGET/OBJECTIVE, with a figure for each POLICY/METRIC.

    The policy under test comes first.
    """

    def __init__(self, run: Run) -> None:
        self.run = run
        everyone = run.all_policies()
        self.subject = run.policy or everyone[0]
        self.rivals = [policy for policy in everyone if policy not in (self.subject, PLANNED)]
        self.results: Results = {}

    def replay(
        self, name: str, path: Path, budgets: str, objective: str, policies: list[str], *flags: str
    ) -> Figures:
        answer = self.run.program(
            *["replay", path, "--budget", budgets, "--objective", objective, *flags],
            *["--policy", ",".join(policies), *(f"--set={pair}" for pair in self.run.settings)],
        )
        pairs = product(budgets.split(","), policies)
        for (budget, policy), result in zip(pairs, answer["results"], strict=True):
            [figures] = self.results.setdefault(f"{name}/{budget}/{objective}", [{}])
            figures |= {f"{policy}/{aim}": result[metric] for aim, metric in METRICS.items()}
        return figures

    def plain(self, name: str, path: Path, budgets: str) -> list[str]:
        """Returns the objectives that the trace has: without costs, cost is the same as hits."""
        policies = [self.subject, *self.rivals]
        figures = self.replay(name, path, budgets, "hits", policies)
        has_costs = any(figures[f"{p}/cost"] != figures[f"{p}/hits"] for p in policies)
        objectives = ["hits", "bytes", "cost"] if has_costs else ["hits", "bytes"]
        for objective in objectives[1:]:
            self.replay(name, path, budgets, objective, policies)
        return objectives

    def real(self, trace: str, path: Path) -> None:
        objectives = self.plain(f"real/{trace}", path, BUDGETS)
        if trace in WEB_TRACES or self.run.pace == Pace.SMOKE:
            for objective in objectives:
                self.replay(f"live/{trace}", path, BUDGETS, objective, [self.subject], "--live")
        self.sharding(trace, path, BUDGETS, [self.subject])
        if self.run.pace == Pace.QUICK:
            return
        plan = self.run.program("plan", path, "--budget", FINE_SHARDS, "-o", "plan.snapshot")
        if plan["trace"]["requests"] <= SHORT_TRACE:
            policies = [self.subject, *self.rivals, PLANNED]
            self.sharding(trace, path, FINE_SHARDS, policies, "--set=static.snapshot=plan.snapshot")

    def sharding(
        self, trace: str, path: Path, budgets: str, policies: list[str], *flags: str
    ) -> None:
        for kind, shards in ("sharded", []), ("unsharded", ["--set=shards=1"]):
            name = f"{kind}/{trace}"
            self.replay(name, path, budgets, "hits", policies, "--live", *flags, *shards)


def measure(run: Run) -> Results:
    traces = real_traces(run)
    replays = Replays(run)
    for name in run.select([*traces, *LOADS]):
        if name in traces:
            replays.real(name, traces[name])
        else:
            path = run.scratch / "generated.csv"
            LOADS[name].write(path, run.by_pace(200_000, 50_000, 2000))
            replays.plain(f"generated/{name}", path, LOADS[name].budgets)
    return replays.results


@dataclass(frozen=True)
class Row:
    trace: str
    budget: str
    objective: str
    percent: Figures  # For each policy, when it aims at the objective.
    best_rival: tuple[float, str]  # Whatever it aimed at.

    def __str__(self) -> str:
        return f"{self.trace}, {self.budget}, {self.objective}"

    def subject(self) -> str:
        return next(iter(self.percent))

    def ours(self) -> float:
        return self.percent[self.subject()]

    def lead(self, policy: str | None = None) -> float:
        return self.ours() - (self.percent[policy] if policy else self.best_rival[0])


def rows_of(results: Results, wanted_kind: str) -> list[Row]:
    def percent(figures: Figures, aim: str) -> Figures:
        policies = dict.fromkeys(name.rpartition("/")[0] for name in figures)
        return {policy: 100 * figures[f"{policy}/{aim}"] for policy in policies}

    rows = []
    for name, [figures] in results.items():
        kind, trace, budget, objective = name.split("/")
        if kind != wanted_kind:
            continue
        rivals = [
            (value, policy if aim == objective else f"{policy} for {aim}")
            for aim in sorted(METRICS, key=lambda aim: aim != objective)
            for run in results.get(f"{kind}/{trace}/{budget}/{aim}", [])
            for policy, value in list(percent(run, objective).items())[1:]
        ]
        best = max(rivals, key=lambda rival: rival[0], default=(0.0, ""))
        rows.append(Row(trace, budget, objective, percent(figures, objective), best))
    return rows


def add_rows(out: Report, caption: str, rows: list[Row]) -> None:
    """A line for each trace and budget, with the objectives side by side."""
    lines: dict[tuple[str, str], dict[str, list[str]]] = {}
    for row in rows:
        leads = [f"{row.lead():+.2f} {row.best_rival[1]}", NEAR_LRU.cell(row.lead("lru"))]
        lines.setdefault((row.trace, row.budget), {})[row.objective] = [f"{row.ours():.2f}", *leads]
    columns = [title for aim in METRICS for title in (aim.capitalize(), "on best", "on `lru`")]
    cells = [
        [*where, *(cell for aim in METRICS for cell in aims.get(aim, ["", "", ""]))]
        for where, aims in lines.items()
    ]
    out.add_grid(caption, ["Trace", "Budget", *columns], cells)


def report_real(out: Report, rows: list[Row]) -> None:
    subject = f"`{rows[0].subject()}`"
    add_rows(out, f"Real traces: the percentage that {subject} saves, and its lead in points", rows)
    means, bars, leads = [], [], []
    for aim in METRICS:
        if not (picked := [row for row in rows if row.objective == aim]):
            continue
        ours, lead = mean(map(Row.ours, picked)), mean(map(Row.lead, picked))
        lru = mean(row.percent["lru"] for row in picked)
        means.append([aim, *(f"{value:.2f}" for value in (ours, ours - lead, lru))])
        out.judge(f"Mean lead on the best policy in hindsight, {aim}", AHEAD, lead)
        bars.append(Bar(f"mean, {aim}", lead, AHEAD))
        leads.append(f"{ours - lru:.1f} points for {aim}")
    out.add_grid("Their means", ["Objective", subject, "Best in hindsight", "`lru`"], means)
    out.judge_worst("Lead on `lru`, real traces", NEAR_LRU, {str(r): r.lead("lru") for r in rows})
    ranked = sorted(rows, key=Row.lead, reverse=True)
    bars += [Bar(str(row), row.lead()) for row in ranked if row in ranked[:4] + ranked[-4:]]
    title = "Points ahead of the best policy in hindsight: means, best rows and worst rows"
    out.add_panel(title, bars, POINTS)
    traces = len({row.trace for row in rows})
    out.headline = f"**Hit ratio:** on {traces} real traces it leads LRU by {', '.join(leads)}."


def report_generated(out: Report, rows: list[Row]) -> None:
    add_rows(out, "Generated loads, likewise", rows)
    on_lru = {str(row): row.lead("lru") for row in rows}
    out.judge_worst("Lead on `lru`, generated loads", NEAR_LRU, on_lru)
    on_gdsf = {str(row): row.lead("gdsf") for row in rows if row.objective == "cost"}
    out.judge_worst("Lead on `gdsf` with exact costs", AHEAD, on_gdsf)
    worst = {row.trace: row.lead() for row in sorted(rows, key=Row.lead, reverse=True)}
    title = "Generated loads: points ahead of the best policy in hindsight, worst row"
    out.add_panel(title, [Bar(load, lead) for load, lead in worst.items()], POINTS)


def add_losses(out: Report, caption: str, losses: dict[str, Figures], worst: Bound | None) -> None:
    """Each line has the points lost in several rows. The mean is judged, and the worst may be."""
    cells, means, worsts = [], {}, {}
    for line, rows in losses.items():
        where = max(rows, key=rows.__getitem__)
        means[line], worsts[f"{line}, {where}"] = mean(rows.values()), rows[where]
        most = worst.cell(rows[where]) if worst else POINTS.format(rows[where])
        cells.append([line, where, most, LOSS.cell(means[line])])
    out.add_grid(caption, ["", "Worst row", "Worst", "Mean"], cells, labels=2)
    out.judge_worst(f"{caption}, mean", LOSS, means)
    if worst:
        out.judge_worst(f"{caption}, worst row", worst, worsts)
    out.add_panel(f"{caption}, mean", [Bar(*item, LOSS) for item in means.items()], POINTS)


def report(results: Results) -> Report:
    out = Report()
    if real := rows_of(results, "real"):
        report_real(out, real)
    if generated := rows_of(results, "generated"):
        report_generated(out, generated)

    by_shards: dict[str, Figures] = {}
    for many, one in zip(rows_of(results, "sharded"), rows_of(results, "unsharded"), strict=True):
        for policy, percent in one.percent.items():
            by_shards.setdefault(policy, {})[str(one)] = percent - many.percent[policy]
    add_losses(out, "Points lost to default sharding", by_shards, LOSS)

    plain = {str(row): row.ours() for row in real}
    by_overhead: dict[str, Figures] = {}
    for row in rows_of(results, "live"):
        by_overhead.setdefault(row.objective, {})[str(row)] = plain[str(row)] - row.ours()
    add_losses(out, "Points lost with --live on the web traces", by_overhead, None)
    return out
