"""Every policy but the default, against RocksDB's LRUCache."""

from .race import KEYS, case_names, cases_of, race
from .report import PEERS, Bar, Report, at_least
from .run import Results, Run

PEER = "LRUCache"
BOUNDS = {"read": at_least(1), "churn": at_least(0.5)}


def measure(run: Run) -> Results:
    policies = [run.policy] if run.policy else run.all_policies()[1:]
    contenders = {policy: run.pannier(f"policy={policy}") for policy in policies}
    rounds, seconds = run.by_pace((5, 0.04), (3, 0.03), (1, 0.001))
    # Filling a dozen large caches would take most of a quick run.
    cases = run.select(case_names(run, list(BOUNDS), quick_keys=KEYS[:1]))
    return race(run, cases, {PEER: PEERS[PEER], **contenders}, rounds, seconds)


def report(results: Results) -> Report:
    out = Report()
    for load, bound in BOUNDS.items():
        cases = [case for case in cases_of(results) if case.load == load]
        if not cases:
            continue
        policies = [label for label in cases[0].labels() if label != PEER]
        ratios = {policy: [case.ratio(policy, PEER) for case in cases] for policy in policies}
        columns = ["Policy", *(str(case).removeprefix(f"{load}, ") for case in cases)]
        rows = [[f"`{policy}`", *map(bound.cell, ratios[policy])] for policy in policies]
        rows.append([f"{PEER}, millions a second", *(f"{c.speed(PEER):.1f}" for c in cases)])
        if load == "churn":
            columns.append(f"Hit ratio, {cases[-1].keys:,} keys")
            for row, label in zip(rows, [*policies, PEER], strict=True):
                row.append(f"{cases[-1].hit_ratio(label):.3f}")
        out.add_grid(f"Times the speed of {PEER}, {load}", columns, rows)
        worst = {policy: min(ratios[policy]) for policy in policies}
        out.judge_worst(f"Every policy against {PEER}, {load}", bound, worst)
        bars = [Bar(policy, ratio, bound) for policy, ratio in worst.items()]
        out.add_panel(f"Times the speed of {PEER} in the worst {load} case", bars)
    return out
