"""The slowest calls while the index grows."""

from .report import PEERS, Bar, Report, at_most
from .run import Results, Run

CALLS = ["get", "put"]
FIGURES = {"Median": "p50", "p99.9": "p999", "Worst": "worst"}
RECURRING = {"Worst that recurs": "recurring", "The same in the first tenth": "recurring_early"}
# A call that works through the whole cache takes about ten times as long at ten times the size.
GROWTH = at_most(3, "{:.1f}")
# Below this, a pause is no sign of such work: clearing one huge page takes about as long.
LEAST_PAUSE_NS = 100_000
PUT_TAIL = at_most(2, "{:.1f}")


def measure(run: Run) -> Results:
    entries = run.by_pace(10_000_000, 1_000_000, 10_000)
    contenders = {"Pannier": run.pannier("seed=1"), **run.peers()}
    results: Results = {}
    for label in run.select(contenders):
        runs = 1 if label in PEERS else 3
        words = ["latency", f"contender={contenders[label]}", f"entries={entries}", f"runs={runs}"]
        [[figures]] = run.instrument(words).values()
        results[label] = [{**figures, "entries": entries}]
    return results


def microseconds(nanoseconds: float) -> str:
    return f"{nanoseconds / 1000:,.{2 if nanoseconds < 10_000 else 0}f}"


def report(results: Results) -> Report:
    out = Report()
    caches = {label: figures for label, [figures] in results.items()}
    entries = next(iter(caches.values()))["entries"]
    rows = []
    for call in CALLS:
        for label, figures in caches.items():
            names = FIGURES if label in PEERS else FIGURES | RECURRING
            times = [microseconds(figures[f"{call}/{name}"]) for name in names.values()]
            rows.append([call, label, *times, *["", ""] * (label in PEERS)])
        if ours := caches.get("Pannier"):
            early = max(ours[f"{call}/recurring_early"], LEAST_PAUSE_NS)
            what = f"The worst {call} that recurs, against the first tenth's or 100 µs"
            out.judge(what, GROWTH, ours[f"{call}/recurring"] / early)
        for title in "p99.9", "Worst":
            micros = {label: f[f"{call}/{FIGURES[title]}"] / 1000 for label, f in caches.items()}
            bars = [Bar(label, time, rival=label in PEERS) for label, time in micros.items()]
            out.add_panel(f"{title} {call}, in microseconds", bars, "{:,.1f}")
    tails = {label: figures["put/p999"] for label, figures in caches.items()}
    if "Pannier" in tails and (peers := [peer for peer in PEERS if peer in tails]):
        best = min(peers, key=tails.__getitem__)
        out.judge(
            "Put p99.9, times the best peer's", PUT_TAIL, tails["Pannier"] / tails[best], best
        )
    caption = f"Microseconds for a call, while growing to {entries:,.0f} entries"
    out.add_grid(caption, ["Call", "Cache", *FIGURES, *RECURRING], rows, 2)
    return out
