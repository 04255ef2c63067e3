"""How fast replay is, and how its time and memory grow with the trace."""

import json
import os
import subprocess
from statistics import mean, median

from .hit_ratio import QUICK_TRACE_BYTES, real_traces
from .report import Bar, Report, at_least, at_most
from .run import BUILD, Failure, Figures, Results, Run, output_of

# A case must meet one of these two.
SPEED = at_least(10, "{:.1f}")
LEAD = at_least(3, "{:.1f}")
TIME_GROWTH = at_most(1.25)
BYTES_FOR_EACH_REQUEST = at_most(16, "{:.1f}")
# With so few keys and no new ones, both lengths of trace have the same keys to hold.
STEADY_LOAD = ["--keys", "100000", "--one-timers", "0", "--scans", "0", "--drift", "0"]
RATIOS = {"Hit ratio": "hit_ratio", "Byte hit ratio": "byte_hit_ratio"}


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


def overhead_errors(run: Run) -> list[Figures]:
    """For each trace, policy and budget: the simulated ratios less the live ones."""
    errors = []
    for trace in real_traces(run).values():
        if trace.stat().st_size > QUICK_TRACE_BYTES:
            continue
        flags = ["--budget", run.by_pace("1%,10%", "1%,10%", "1MiB,2MiB"), "--objective", "hits"]
        # Naming the shares spares the tuning.
        simulated = run.program("advise", trace, *flags, "--set", "partitioned.shares=auto")
        live = run.program("replay", trace, *flags, "--live")
        real = {(each["policy"], each["budget_bytes"]): each for each in live["results"]}
        for ours in simulated["results"]:
            theirs = real[ours["policy"], ours["budget_bytes"]]
            errors.append({ratio: ours[ratio] - theirs[ratio] for ratio in RATIOS.values()})
    return errors


def measure(run: Run) -> Results:
    requests, rounds = run.by_pace((5_000_000, 5), (1_000_000, 3), (10_000, 1))
    results: Results = {}
    for name in run.select(["lru/10000", "lru/100000", "lru/1000000", "growth", "overhead"]):
        if name == "overhead":
            results[name] = overhead_errors(run)
        elif name == "growth":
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


def report_overhead(out: Report, errors: list[Figures]) -> None:
    rows = []
    for label, ratio in RATIOS.items():
        points = [100 * abs(each[ratio]) for each in errors]
        rows.append([label, *(f"{of(points):.2f}" for of in (median, mean, max))])
    caption = f"Points between a simulation with overhead and a real cache, in {len(errors)} runs"
    out.add_grid(caption, ["Ratio", "Median", "Mean", "Worst"], rows)


def report(results: Results) -> Report:
    out = Report()
    report_races(out, {name: each for name, each in results.items() if name.startswith("lru/")})
    if "growth" in results:
        report_growth(out, *results["growth"])
    if errors := results.get("overhead"):
        report_overhead(out, errors)
    return out
