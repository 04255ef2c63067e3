"""What a fleet costs, and what it saves beside Redis alone."""

import os
import socket
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from statistics import median

from .race import case_names, cases_of, race
from .report import Bar, Report, at_least, at_most
from .run import Failure, Figures, Results, Run

PERCENT = "{:+.1%}"
RING_HIT = at_most(0.10, PERCENT)
SERVER_HIT = at_most(0, PERCENT)
BUSY_PUT = at_most(2)
ERASE_MS = at_most(5)
SPEED_UP = at_least(10, "{:.0f}")
KEYS = {
    "lone": "No fleet",
    "own": "A ring, each with its own keys",
    "same": "A ring, the same keys",
}


@contextmanager
def redis_server(run: Run) -> Iterator[int]:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port: int = probe.getsockname()[1]
    program = os.environ.get("PANNIER_REDIS_SERVER", "redis-server")
    command = [program, "--bind", "127.0.0.1", "--port", str(port), "--save", ""]
    with subprocess.Popen(command, cwd=run.scratch, stdout=subprocess.DEVNULL) as server:
        try:
            while server.poll() is None:
                with socket.socket() as probe:
                    if probe.connect_ex(("127.0.0.1", port)) == 0:
                        break
                time.sleep(0.01)
            else:
                raise Failure(f"{program} ended with {server.returncode}")
            yield port
        finally:
            server.kill()


def measure(run: Run) -> Results:
    results: Results = {}
    with redis_server(run) as port:
        # With one seed, every cache has its keys in the same buckets.
        contenders = {
            "plain": run.pannier("seed=1"),
            "twin": run.pannier("seed=1", "ttl=0"),
            "ttl": run.pannier("seed=1", "ttl=1h"),
            "ring": run.pannier("seed=1", "fleet=host:hits.ring"),
            "server": run.pannier("seed=1", f"fleet=redis://127.0.0.1:{port}", "fleet.timeout=10s"),
        }
        rounds, seconds = run.by_pace((51, 0.025), (9, 0.02), (1, 0.001))
        # A process for each case, or its caches would take each other's values.
        for case in run.select(case_names(run, ["read"])):
            results |= race(run, [case], contenders, rounds, seconds)
        rounds, keys, seconds = run.by_pace((7, 65_536, 0.2), (3, 16_384, 0.1), (1, 100, 0.001))
        words = ["fleet", f"port={port}", f"keys={keys}", f"seconds={seconds}"]
        return results | run.instrument(words, rounds)


def middle(rounds: list[Figures], figure: Callable[[Figures], float]) -> float:
    return median(map(figure, rounds))


def add_hits(out: Report, results: Results) -> None:
    reads = {name: rounds for name, rounds in results.items() if name.startswith("read/")}
    cases = {str(case).removeprefix("read, "): case for case in cases_of(reads)}
    rows = []
    for what, label, baseline, bound in (
        ("A ring, against no fleet", "ring", "plain", RING_HIT),
        ("A server, against no fleet", "server", "plain", None),
        ("A server, against a lifetime", "server", "ttl", SERVER_HIT),
        ("Noise: a second plain cache", "twin", "plain", None),
    ):
        added = {name: case.ratio(baseline, label) - 1 for name, case in cases.items()}
        rows.append([what, *map(bound.cell if bound else PERCENT.format, added.values())])
        if bound:
            out.judge_worst(f"{what}: time added to a hit", bound, added)
    out.add_grid("Time added to a local hit", ["", *cases], rows)


def add_puts(out: Report, rounds: list[Figures]) -> None:
    rows = []
    for keys, what in KEYS.items():
        alone, busy = (median(each[f"{keys}/{count}"] for each in rounds) for count in (1, 2))
        ratio = median(each[f"{keys}/2"] / each[f"{keys}/1"] for each in rounds)
        rows.append([what, f"{alone * 1e9:.0f}", f"{busy * 1e9:.0f}", BUSY_PUT.cell(ratio)])
        if keys != "lone":
            out.judge(f"{what}: a put with two busy processes, times alone", BUSY_PUT, ratio)
    out.add_grid("Nanoseconds for a put", ["", "One process", "Two processes", "Ratio"], rows)


def add_erases(out: Report, rounds: list[Figures]) -> None:
    times = {
        "An erase reaches another process: median": "p50",
        "An erase reaches another process: p99": "p99",
        "A put returns: median": "put",
        "A bare round trip to the server: median": "round_trip",
    }
    rows = [
        [what, f"{median(each[name] for each in rounds) * 1e6:.0f}"] for what, name in times.items()
    ]
    out.add_grid("On a server that is otherwise idle", ["", "Microseconds"], rows)
    p99 = middle(rounds, lambda each: each["p99"] * 1e3)
    out.judge("An erase reaches another process: p99 in milliseconds", ERASE_MS, p99)


def add_zipf(out: Report, rounds: list[Figures]) -> None:
    rows, bars = [], []
    for name, what in (("pannier", "Pannier on Redis"), ("redis", "Redis alone")):
        speed = median(each[f"{name}/speed"] for each in rounds) / 1e6
        commands = median(each[f"{name}/commands"] for each in rounds) * 1000
        rows.append([what, f"{speed:.2f}", f"{commands:.0f}"])
        bars.append(Bar(what, speed, rival=name == "redis"))
    columns = ["", "Millions of requests a second", "Server's commands for 1,000 requests"]
    out.add_grid("Four processes, with 1% writes", columns, rows)
    out.add_panel("Four processes with 1% writes: millions of requests a second", bars)
    gain = middle(rounds, lambda each: each["pannier/speed"] / each["redis/speed"])
    out.judge("Four processes: requests a second, times Redis alone", SPEED_UP, gain)


def report(results: Results) -> Report:
    out = Report()
    add_hits(out, results)
    add_puts(out, results["puts"])
    add_erases(out, results["erase"])
    add_zipf(out, results["zipf"])
    return out
