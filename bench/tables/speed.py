"""Twelve cases with keys of 16 bytes and eight with URLs, against the other caches."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product
from statistics import geometric_mean

from .race import Case, case_names, cases_of, race
from .report import PEERS, Bar, Bound, Report, at_least
from .run import Results, Run

# For each median size of value, how many keys there are.
URL_KEYS = {"200B": 200_000, "6kB": 50_000}


@dataclass(frozen=True)
class Rivals:
    """Peers that count as one, and the leads that Pannier should have over the fastest of them."""

    title: str
    peers: Sequence[str]
    mean: Bound
    worst: Bound
    worst_read: Bound | None = None

    def took_part(self, case: Case) -> bool:
        return any(peer in case.labels() for peer in self.peers)

    def lead(self, case: Case) -> float:
        return min(case.ratio("Pannier", peer) for peer in self.peers if peer in case.labels())

    def bound(self, case: Case) -> Bound:
        return self.worst_read if self.worst_read and case.load == "read" else self.worst


FIXED_KEY_RIVALS = [
    Rivals(
        "RocksDB and LevelDB",
        ["LRUCache", "HyperClockCache", "LevelDB"],
        mean=at_least(2.2),
        worst=at_least(1.2),
        worst_read=at_least(1.5),
    ),
    Rivals("quick_cache", ["quick_cache"], mean=at_least(1.8), worst=at_least(0.8)),
]
URL_RIVALS = [Rivals("quick_cache", ["quick_cache"], mean=at_least(1.3), worst=at_least(1))]


def url_case_names(run: Run) -> list[str]:
    return [
        f"{load}/{run.by_pace(keys, keys, 4096)}/{threads}/url-{size}"
        for load, (size, keys), threads in product(["read", "churn"], URL_KEYS.items(), [1, 2])
    ]


def measure(run: Run) -> Results:
    contenders = {"Pannier": run.pannier(), **run.peers(), "Ceiling": "flat_hash_set"}
    rounds, seconds = run.by_pace((13, 0.1), (5, 0.04), (1, 0.001))
    groups = [case_names(run, ["read", "mixed", "churn"]), url_case_names(run)]
    chosen = run.select(name for group in groups for name in group)
    results: Results = {}
    # A process for each group, since it keeps all its caches to the end.
    for group in groups:
        if cases := [name for name in group if name in chosen]:
            results |= race(run, cases, contenders, rounds, seconds)
    return results


def peers_in(cases: Sequence[Case]) -> list[str]:
    return [peer for peer in PEERS if peer in cases[0].labels()]


def mean_lead(cases: Sequence[Case], peer: str) -> float:
    return geometric_mean(case.ratio("Pannier", peer) for case in cases)


def add_grids(out: Report, keys: str, cases: Sequence[Case], rivals: Sequence[Rivals]) -> None:
    caches = ["Pannier", *peers_in(cases)]
    columns = [*cases[0].cells(), *caches]

    def row(case: Case, figure: Callable[[str], float], form: str) -> list[str]:
        return [*case.cells().values(), *(form.format(figure(cache)) for cache in caches)]

    speeds = [
        row(case, case.speed, "{:.1f}")
        + [each.bound(case).cell(each.lead(case)) for each in rivals]
        for case in cases
    ]
    leads = [f"Pannier / {each.title}" for each in rivals]
    out.add_grid(f"Millions of requests a second, with {keys}", [*columns, *leads], speeds)
    missing = [case for case in cases if round(min(map(case.hit_ratio, caches)), 3) < 1]
    hit_ratios = [row(case, case.hit_ratio, "{:.3f}") for case in missing]
    out.add_grid("Hit ratios, where any is below 1", columns, hit_ratios)


def add_targets(out: Report, keys: str, cases: Sequence[Case], rivals: Rivals) -> None:
    against = f"Against {rivals.title}, with {keys}"
    leads = {str(case): rivals.lead(case) for case in cases}
    mean = geometric_mean(leads.values())
    out.judge(f"{against}: geometric mean", rivals.mean, mean)
    if rivals.worst_read:
        reads = {str(case): rivals.lead(case) for case in cases if case.load == "read"}
        out.judge_worst(f"{against}: every read case", rivals.worst_read, reads)
    out.judge_worst(f"{against}: every case", rivals.worst, leads)
    bars = [Bar(str(case), rivals.lead(case), rivals.bound(case)) for case in cases]
    bars.append(Bar("geometric mean", mean, rivals.mean))
    out.add_panel(f"Times the speed of {rivals.title}, with {keys}", bars)


def add_cases(out: Report, keys: str, cases: Sequence[Case], rivals: Sequence[Rivals]) -> None:
    if not cases:
        return
    present = [each for each in rivals if each.took_part(cases[0])]
    add_grids(out, keys, cases, present)
    for each in present:
        add_targets(out, keys, cases, each)
    if peers := peers_in(cases):
        mean = geometric_mean(min(case.ratio("Pannier", peer) for peer in peers) for case in cases)
        out.parts.append(
            f"Against whichever peer is fastest in each case, the geometric mean is {mean:.2f}."
        )


def add_ceiling(out: Report, cases: Sequence[Case]) -> None:
    reads = [case for case in cases if case.load == "read"]
    if not reads:
        return
    rows = []
    for case in reads:
        speed, share = case.speed("Ceiling"), case.ratio("Pannier", "Ceiling")
        rows.append([*case.cells().values(), f"{speed:.1f}", f"{share:.0%}"])
    columns = [*reads[0].cells(), "Ceiling", "Pannier's share"]
    out.add_grid("The ceiling, in millions of requests a second", columns, rows)


def headline(fixed: Sequence[Case], urls: Sequence[Case]) -> str:
    if not fixed or not peers_in(fixed):
        return ""
    peer = min(peers_in(fixed), key=lambda each: mean_lead(fixed, each))
    leads = [case.ratio("Pannier", peer) for case in fixed]
    text = (
        f"**Speed:** {geometric_mean(leads):.1f} times {peer}, the fastest of the "
        f"{len(peers_in(fixed))} other caches measured, as the geometric mean of {len(fixed)} "
        f"cases that range from {min(leads):.1f} to {max(leads):.1f}."
    )
    if urls and peer in peers_in(urls):
        text += f" With URLs as keys it is {mean_lead(urls, peer):.1f} times."
    return text


def report(results: Results) -> Report:
    cases = cases_of(results)
    fixed = [case for case in cases if not case.url_values]
    urls = [case for case in cases if case.url_values]
    out = Report(headline(fixed, urls))
    add_cases(out, "16-byte keys", fixed, FIXED_KEY_RIVALS)
    add_ceiling(out, fixed)
    add_cases(out, "URL keys", urls, URL_RIVALS)
    return out
