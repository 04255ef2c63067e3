"""Throughput, from rounds in which every contender takes a turn."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from statistics import median

from .run import Figures, Results, Run

KEYS: Sequence[int] = (65_536, 1_000_000)


def case_names(run: Run, loads: Sequence[str], quick_keys: Sequence[int] = KEYS) -> list[str]:
    keys = run.by_pace(KEYS, quick_keys, [2048])
    return ["/".join(map(str, case)) for case in product(loads, keys, [1, 2])]


def race(
    run: Run,
    cases: Sequence[str],
    contenders: Mapping[str, str],
    rounds: int,
    seconds: float,
    program: str = "pannier_bench",
) -> Results:
    """`contenders` has a description for each label. The figures are named LABEL/FIGURE."""
    words = ["race", f"seconds={seconds}", *(f"case={case}" for case in cases)]
    words += [f"contender={description}" for description in contenders.values()]
    results = run.instrument(words, rounds, program)

    def labelled(figures: Figures) -> Figures:
        return {
            label + name.removeprefix(description): value
            for label, description in contenders.items()
            for name, value in figures.items()
            if name.startswith(f"{description}/")
        }

    return {case: list(map(labelled, results[case])) for case in cases}


@dataclass(frozen=True)
class Case:
    load: str
    keys: int
    threads: int
    url_values: str  # Where the keys are URLs, the median size of a value.
    rounds: list[Figures]

    def cells(self) -> dict[str, str]:
        """By the titles of their columns."""
        values = {"Values": self.url_values} if self.url_values else {}
        return {"Load": self.load, **values, "Keys": f"{self.keys:,}", "Threads": str(self.threads)}

    def __str__(self) -> str:
        keys = f"{self.keys:,} key{'s' * (self.keys > 1)}"
        what = f"{self.url_values} values" if self.url_values else keys
        return f"{self.load}, {what}, {self.threads} thread{'s' * (self.threads > 1)}"

    def labels(self) -> list[str]:
        return [name.removesuffix("/speed") for name in self.rounds[0] if name.endswith("/speed")]

    def speed(self, label: str) -> float:
        """In millions of requests a second."""
        return median(figures[f"{label}/speed"] for figures in self.rounds) / 1e6

    def hit_ratio(self, label: str) -> float:
        return median(figures[f"{label}/hit_ratio"] for figures in self.rounds)

    def ratio(self, label: str, other: str) -> float:
        """How many times as fast the first is. Within a round, both met the same machine."""
        return median(turns[f"{label}/speed"] / turns[f"{other}/speed"] for turns in self.rounds)

    def added_nanoseconds(self, label: str, other: str) -> float:
        """How much longer a request takes its thread in the first."""
        gaps = (1 / turns[f"{label}/speed"] - 1 / turns[f"{other}/speed"] for turns in self.rounds)
        return median(gaps) * self.threads * 1e9


def cases_of(results: Results) -> list[Case]:
    cases = []
    for name, rounds in results.items():
        load, keys, threads, *urls = name.split("/")
        url_values = re.sub(r"url-(\d+)", r"\1 ", "".join(urls))
        cases.append(Case(load, int(keys), int(threads), url_values, rounds))
    return cases
