"""How fast replay is, and how its time and memory grow with the trace."""

import json
import os
import subprocess
from statistics import median

from .report import Bar, Report, at_least, at_most
from .run import BUILD, Failure, Figures, Results, Run, output_of

# A case must meet one of these two.
SPEED = at_least(10, "{:.1f}")
LEAD = at_least(3, "{:.1f}")
TIME_GROWTH = at_most(1.25)
BYTES_FOR_EACH_REQUEST = at_most(16, "{:.1f}")
# With so few keys and no new ones, both lengths of trace have the same keys to hold.
STEADY_LOAD = ["--keys", "100000", "--one-timers", "0", "--scans", "0", "--drift", "0"]


def race(requests: int, keys: int, rounds: int) -> list[Figures]:
    lines = output_of([BUILD / "bench" / "pannier_bench_replay", requests, keys, rounds])
    return [json.loads(line) for line in lines.splitlines()]


def whole_command(requests: int) -> Figures:
    """Processor time leaves out the wait for the generator."""
    generate = [str(BUILD / "pannier"), "generate", "--requests", str(requests), *STEADY_LOAD]
    replay = [str(BUILD / "pannier"), "replay", "-", "--policy", "lru", "--budget", "10%"]
    with subprocess.Popen(generate, stdout=subprocess.PIPE) as source:
        process = subprocess.Popen(replay, stdin=source.stdout, stdout=subprocess.DEVNULL)
        _, process.returncode, usage = os.wait4(process.pid, 0)
    if process.returncode != 0 or source.returncode != 0:
        raise Failure(f"the replay of {requests} generated requests failed")
    seconds = usage.ru_utime + usage.ru_stime
    return {"requests": requests, "seconds": seconds, "bytes": usage.ru_maxrss * 1024}


def measure(run: Run) -> Results:
    requests, rounds = run.by_pace((5_000_000, 5), (1_000_000, 3), (10_000, 1))
    results: Results = {}
    for name in run.select(["lru/10000", "lru/100000", "lru/1000000", "growth"]):
        if name == "growth":
            results[name] = [whole_command(requests), whole_command(10 * requests)]
        else:
            results[name] = race(requests, int(name.removeprefix("lru/")), rounds)
    return results


def report_races(out: Report, races: Results) -> None:
    rows, bars = [], []
    for name, rounds in races.items():
        label = f"{int(name.removeprefix('lru/')):,}"
        ours, plain = (median(each[who] for each in rounds) / 1e6 for who in ("replay", "plain"))
        lead = median(each["replay"] / each["plain"] for each in rounds)
        facts = [f"{rounds[0]['keys']:,.0f}", f"{rounds[0]['hit_ratio']:.1%}"]
        rows.append([label, *facts, f"{ours:.1f}", f"{plain:.1f}", f"{lead:.1f}"])
        bars += [Bar(f"{label} keys", ours), Bar(f"{label} keys, plain", plain, rival=True)]
        if LEAD.met_by(lead) and not SPEED.met_by(ours):
            out.judge("Times the plain simulator", LEAD, lead, f"{label} keys")
        else:
            out.judge("Millions of requests a second", SPEED, ours, f"{label} keys")
    columns = ["Popular keys", "All keys", "Hit ratio", "Replay", "Plain", "Ratio"]
    out.add_grid("Millions of parsed requests a second, under `lru`", columns, rows)
    out.add_panel("Millions of requests a second", bars, "{:.1f}")


def report_growth(out: Report, short: Figures, long: Figures) -> None:
    rows = [
        [f"{each['requests']:,.0f}", f"{each['seconds']:.1f}", f"{each['bytes'] / 2**20:,.0f}"]
        for each in (short, long)
    ]
    out.add_grid("The whole command", ["Requests", "Processor seconds", "Peak MiB"], rows)
    growth = (long["seconds"] / long["requests"]) / (short["seconds"] / short["requests"])
    added = (long["bytes"] - short["bytes"]) / (long["requests"] - short["requests"])
    out.judge("Time for each request, long trace over short", TIME_GROWTH, growth)
    out.judge("Bytes for each further request", BYTES_FOR_EACH_REQUEST, added)


def report(results: Results) -> Report:
    out = Report()
    report_races(out, {name: rounds for name, rounds in results.items() if name != "growth"})
    if "growth" in results:
        report_growth(out, *results["growth"])
    return out
