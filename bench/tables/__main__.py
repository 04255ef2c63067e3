"""Measures Pannier, and prints each table as Markdown with its targets."""

import argparse
import re
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from . import (
    compression,
    demo,
    features,
    fleet,
    hit_ratio,
    latency,
    memory,
    papers,
    policies,
    publish,
    replay,
    scaling,
    speed,
)
from .report import Report
from .run import BUILD, Failure, Pace, Results, Run

TABLES: dict[str, tuple[Callable[[Run], Results], Callable[[Results], Report]]] = {
    "speed": (speed.measure, speed.report),
    "policies": (policies.measure, policies.report),
    "scaling": (scaling.measure, scaling.report),
    "latency": (latency.measure, latency.report),
    "demo": (demo.measure, demo.report),
    "features": (features.measure, features.report),
    "fleet": (fleet.measure, fleet.report),
    "memory": (memory.measure, memory.report),
    "compression": (compression.measure, compression.report),
    "hit-ratio": (hit_ratio.measure, hit_ratio.report),
    "replay": (replay.measure, replay.report),
    "papers": (papers.measure, papers.report),
}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
    add = parser.add_argument
    add("tables", nargs="*", metavar="TABLE", help=f"{', '.join(TABLES)} (default: all)")
    mode = parser.add_mutually_exclusive_group().add_argument
    mode("--quick", action="store_true", help="fewer, shorter or smaller measurements")
    mode("--smoke", action="store_true", help="tiny measurements, only to show that they run")
    mode("--publish", action="store_true", help="put the last results in docs/benchmarks.md")
    add("--filter", metavar="REGEX", default="", help="only rows that match, like read/65536/2")
    add("--policy", metavar="NAME", help="the policy under test")
    add("--set", metavar="NAME=VALUE", action="append", default=[], help="a setting of Pannier's")
    arguments = parser.parse_intermixed_args()
    for table in set(arguments.tables) - set(TABLES):
        parser.error(f"no table {table!r}: choose from {', '.join(TABLES)}")
    try:
        re.compile(arguments.filter)
    except re.error as error:
        parser.error(f"--filter: {error}")
    return arguments


def run_table(table: str, arguments: argparse.Namespace) -> None:
    measure, report = TABLES[table]
    pace = Pace.SMOKE if arguments.smoke else Pace.QUICK if arguments.quick else Pace.FULL
    start = time.monotonic()
    # Under the build folder, since /tmp may be in memory and a trace should meet a real disk.
    with tempfile.TemporaryDirectory(dir=BUILD / "bench") as scratch:
        run = Run(pace, arguments.filter, arguments.policy, arguments.set, Path(scratch))
        results = measure(run)
    print(f"## {table}\n\n{report(results).markdown()}\n", flush=True)
    print(f"{table} took {time.monotonic() - start:.1f} s\n", file=sys.stderr)
    if run.is_standard():
        publish.keep(table, run, results)


def main() -> None:
    arguments = parse_arguments()
    if not arguments.publish:
        for table in arguments.tables or TABLES:
            run_table(table, arguments)
        return
    tables = arguments.tables or list(filter(publish.has_results, TABLES))
    if not tables:
        raise Failure("there are no results yet: run a table first")
    for table in tables:
        publish.publish(table, TABLES[table][1])
        print(f"Published {table}")


if __name__ == "__main__":
    try:
        main()
    except Failure as failure:
        sys.exit(f"scripts/bench: {failure}")
