"""Keeps each table's last results, and writes them into the docs."""

import json
import os
import platform
import re
import shutil
import subprocess
from collections.abc import Callable, Collection
from datetime import date
from pathlib import Path

from . import chart
from .report import Report
from .run import BUILD, ROOT, Failure, Pace, Results, Run

KEPT = BUILD / "bench" / "results"
PAGE = ROOT / "docs" / "benchmarks.md"
README = ROOT / "README.md"
CRATES = ROOT / "bench" / "quick_cache" / "Cargo.lock"
PACKAGES = {
    "GCC": "g++",
    "glibc": "libc6-dev",
    "jemalloc": "libjemalloc-dev",
    "RocksDB": "librocksdb-dev",
    "LevelDB": "libleveldb-dev",
    "LZ4": "liblz4-dev",
}


def first_match(pattern: str, text: str, otherwise: str) -> str:
    found = re.search(pattern, text, re.MULTILINE)
    return found[1] if found else otherwise


def describe_processor() -> str:
    info = Path("/proc/cpuinfo").read_text()
    name = first_match(r"^model name\s*: (.*)", info, platform.machine())
    virtual = "virtual " if re.search(r"\bhypervisor\b", info) else ""
    return f"{len(os.sched_getaffinity(0))} {virtual}cores of {name}"


def describe_system(peers: Collection[str]) -> str:
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    kernel = first_match(r"^([\d.]+)", platform.release(), "")
    facts = [describe_processor(), f"{memory:.0f} GiB of memory", f"Linux {kernel}"]
    for name, package in PACKAGES.items() if shutil.which("dpkg-query") else []:
        query = ["dpkg-query", "--show", "--showformat=${Version}", package]
        version = subprocess.run(query, capture_output=True, text=True).stdout
        facts.append(name + " " + first_match(r"^(?:\d+:)?([\d.]+)", version, "unknown"))
    if "quick_cache" in peers:
        locked = r'^name = "quick_cache"\nversion = "(.*)"'
        facts.append("quick_cache " + first_match(locked, CRATES.read_text(), "unknown"))
    return ", ".join(facts) + "."


def has_results(table: str) -> bool:
    return (KEPT / f"{table}.json").exists()


def keep(table: str, run: Run, results: Results) -> None:
    command = f"scripts/bench {table}" + " --quick" * (run.pace == Pace.QUICK)
    origin = f"From `{command}` on {date.today()}, on {describe_processor()}."
    kept = {"origin": origin, "system": describe_system(run.peers()), "results": results}
    KEPT.mkdir(exist_ok=True)
    (KEPT / f"{table}.json").write_text(json.dumps(kept))


def fill(path: Path, name: str, content: str) -> bool:
    """Replaces what stands between the marks of that name, and says whether they were there."""
    begin, end = f"<!-- begin {name} -->", f"<!-- end {name} -->"
    before, _, rest = path.read_text(encoding="utf-8").partition(begin)
    _, found, after = rest.partition(end)
    if found:
        path.write_text(f"{before}{begin}\n{content}\n{end}{after}", encoding="utf-8")
    return bool(found)


def publish(table: str, make_report: Callable[[Results], Report]) -> None:
    if not has_results(table):
        raise Failure(
            f"{table} has no results: run it with no --smoke, --filter, --policy or --set"
        )
    kept = json.loads((KEPT / f"{table}.json").read_text())
    report = make_report(kept["results"])
    content = f"{report.markdown()}\n\n{kept['origin']}"
    if report.panels:
        image = f"charts/{table}.svg"
        (PAGE.parent / image).parent.mkdir(exist_ok=True)
        (PAGE.parent / image).write_text(chart.draw(table, report.panels), encoding="utf-8")
        content = f"![Chart of the {table} table]({image})\n\n{content}"
    if not any(fill(page, table, content) for page in PAGE.parent.glob("*.md")):
        raise Failure(f"no page has <!-- begin {table} --> and <!-- end {table} -->")
    fill(PAGE, "system", kept["system"])
    fill(README, f"{table} headline", report.headline)
