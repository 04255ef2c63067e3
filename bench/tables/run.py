"""What a run was asked for, and how it calls the programs."""

import json
import re
import subprocess
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import Enum
from pathlib import Path
from typing import Any, TypeVar

from .report import PEERS

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / "build"

Figures = dict[str, float]
# For each experiment by name, the figures of each repetition.
Results = dict[str, list[Figures]]

T = TypeVar("T")


class Failure(Exception):
    """Ends the run with a message."""


class Pace(Enum):
    FULL = "full"
    QUICK = "quick"
    SMOKE = "smoke"


def output_of(command: Sequence[object], folder: Path = ROOT) -> str:
    words = [str(word) for word in command]
    done = subprocess.run(words, cwd=folder, capture_output=True, text=True)
    if done.returncode != 0:
        raise Failure(f"{Path(words[0]).name} ended with {done.returncode}: {done.stderr.strip()}")
    return done.stdout


@dataclass
class Run:
    pace: Pace
    pattern: str
    policy: str | None
    settings: list[str]
    scratch: Path
    complete: bool = True  # A table clears it where it lacks an input.

    def is_standard(self) -> bool:
        """Whether the results are the ones that the docs describe."""
        altered = self.pattern or self.policy or self.settings
        return self.complete and self.pace != Pace.SMOKE and not altered

    def by_pace(self, full: T, quick: T, smoke: T) -> T:
        return {Pace.FULL: full, Pace.QUICK: quick, Pace.SMOKE: smoke}[self.pace]

    def select(self, names: Iterable[str]) -> list[str]:
        offered = list(names)
        if chosen := [name for name in offered if re.search(self.pattern, name)]:
            return chosen
        raise Failure(f"--filter matches none of: {' '.join(offered)}")

    def pannier(self, *settings: str, kind: str = "pannier") -> str:
        """Describes a contender. A table's own settings come last, and so prevail."""
        policy = [f"policy={self.policy}"] if self.policy else []
        return " ".join([kind, *policy, *self.settings, *settings])

    def peers(self) -> dict[str, str]:
        """Describes each of the other caches that this build has, by its label."""
        built = output_of([BUILD / "bench" / "pannier_bench", "peers"]).split()
        return {label: name for label, name in PEERS.items() if name in built}

    def instrument(
        self, words: Sequence[str], repetitions: int = 1, program: str = "pannier_bench"
    ) -> Results:
        flags = [
            "--benchmark_format=json",
            f"--benchmark_repetitions={repetitions}",
            "--benchmark_enable_random_interleaving=true",
        ]
        output = json.loads(output_of([BUILD / "bench" / program, *words, *flags], self.scratch))
        allocator = output["context"]["allocator"]
        if (allocator == "system") != program.endswith("system_allocator"):
            raise Failure(f"{program} ran on the wrong allocator: {allocator}")
        results: Results = defaultdict(list)
        for run in output["benchmarks"]:
            if run["run_type"] == "iteration":
                figures = {name: value for name, value in run.items() if isinstance(value, float)}
                results[run["run_name"].removesuffix("/iterations:1")].append(figures)
        return dict(results)

    def program(self, *words: object) -> Any:
        """What the pannier program answers."""
        return json.loads(output_of([BUILD / "pannier", *words, "--format", "json"], self.scratch))

    def all_policies(self) -> list[str]:
        """The default comes first."""
        trace = self.scratch / "one-request.csv"
        trace.write_text("0,key,1\n")
        answer = self.program("replay", trace, "--policy", "all", "--budget", "1MiB")
        return [result["policy"] for result in answer["results"]]
