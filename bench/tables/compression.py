"""The capacity that compression=lz4 gains, and the time that it adds."""

import gzip
import random
from collections.abc import Iterable
from pathlib import Path
from statistics import mean, median

from .report import Bar, Report
from .run import ROOT, Pace, Results, Run, output_of

CORPUS = ROOT / ".cache" / "corpus"
# The few larger files are data sets rather than responses, and would outweigh all the others.
LARGEST_FILE = 1 << 20
# The files of each kind: a pattern that they match, and one that they do not.
KINDS = {
    "HTML": ("*.html", ""),
    "JSON": ("*.json", ""),
    "JavaScript": ("*.js", "*.min.js"),
    "JavaScript, minified": ("*.min.js", ""),
}


def real_files(run: Run) -> dict[str, list[Path]]:
    if run.pace == Pace.SMOKE:
        return {"Markdown": sorted((ROOT / "docs").glob("*.md"))}
    output_of([ROOT / "scripts" / "lib" / "fetch_corpus.sh", CORPUS])
    return {
        kind: [
            path
            for path in sorted(CORPUS.rglob(pattern))
            if path.is_file() and not path.is_symlink() and not (other and path.match(other))
            if 0 < path.stat().st_size <= LARGEST_FILE
        ]
        for kind, (pattern, other) in KINDS.items()
    }


def write_files(folder: Path, contents: Iterable[bytes]) -> list[Path]:
    folder.mkdir()
    for number, content in enumerate(contents):
        (folder / str(number)).write_bytes(content)
    return sorted(folder.iterdir())


def measure(run: Run) -> Results:
    sets = real_files(run)
    kind, texts = next(iter(sets.items()))
    packed = (gzip.compress(path.read_bytes(), compresslevel=6, mtime=0) for path in texts)
    sets[f"{kind}, already in gzip"] = write_files(run.scratch / "gzip", packed)
    for kib in 1, 64:
        noise = (random.Random(seed).randbytes(kib << 10) for seed in range(256))
        sets[f"Random bytes, {kib} KiB"] = write_files(run.scratch / f"random-{kib}", noise)

    names = run.select(sets)
    for name in names:
        (run.scratch / name).write_text("".join(f"{path}\n" for path in sets[name]))
    repetitions, seconds = run.by_pace((9, 0.05), (3, 0.01), (1, 0))
    words = ["compression", f"seconds={seconds}", *(f"corpus={name}" for name in names)]
    timed = run.instrument(words, repetitions)
    results: Results = {}
    for name in names:
        facts = {"files": len(sets[name]), "size": mean(path.stat().st_size for path in sets[name])}
        results[name] = [{**figures, **facts} for figures in timed[name]]
    return results


def report(results: Results) -> Report:
    out = Report()
    rows, gains, puts, gets = [], [], [], []
    for name, repetitions in results.items():
        of = {figure: median(each[figure] for each in repetitions) for figure in repetitions[0]}
        gain = of["none/charged"] / of["lz4/charged"]
        kib = of["size"] / 1024
        times = [of[f"{mode}/{call}"] * 1e6 for call in ("put", "get") for mode in ("none", "lz4")]
        facts = [f"{of['files']:,.0f}", f"{kib:.1f}", f"{gain:.2f}"]
        rows.append([name, *facts, *(f"{time:.2f}" for time in times)])
        gains.append(Bar(name, gain))
        puts.append(Bar(name, (times[1] - times[0]) / kib))
        gets.append(Bar(name, (times[3] - times[2]) / kib))
    columns = ["Values", "Files", "Mean KiB", "Capacity", "Put", "Put, lz4", "Get", "Get, lz4"]
    out.add_grid("Times the capacity, and microseconds for each call", columns, rows)
    out.add_panel("Times the capacity", gains)
    out.add_panel("Microseconds added to a put, for each KiB", puts)
    out.add_panel("Microseconds added to a get, for each KiB", gets)
    return out
