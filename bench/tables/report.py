"""What a table shows: grids of figures, targets, and the bars of its chart."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

PEERS = {
    "quick_cache": "quick_cache",
    "LRUCache": "rocksdb_lru",
    "HyperClockCache": "rocksdb_hyper_clock",
    "LevelDB": "leveldb",
}


@dataclass(frozen=True)
class Bound:
    """What a figure must reach, or stay within. `form` prints both, as in "{:.2f}"."""

    limit: float
    form: str
    upper: bool

    def met_by(self, value: float) -> bool:
        return value <= self.limit if self.upper else value >= self.limit

    def cell(self, value: float) -> str:
        text = self.form.format(value)
        return text if self.met_by(value) else f"**{text}**"

    def __str__(self) -> str:
        return f"{'at most' if self.upper else 'at least'} {self.form.format(self.limit)}"


def at_least(limit: float, form: str = "{:.2f}") -> Bound:
    return Bound(limit, form, upper=False)


def at_most(limit: float, form: str = "{:.2f}") -> Bound:
    return Bound(limit, form, upper=True)


@dataclass(frozen=True)
class Bar:
    label: str
    value: float
    bound: Bound | None = None
    rival: bool = False


@dataclass(frozen=True)
class Panel:
    title: str
    bars: list[Bar]
    form: str = "{:.2f}"


def grid(columns: Sequence[str], rows: Iterable[Sequence[str]], labels: int) -> str:
    """The first `labels` columns are text, and the others figures."""
    rule = ["---"] * labels + ["--:"] * (len(columns) - labels)
    return "\n".join(f"| {' | '.join(cells)} |" for cells in [columns, rule, *rows])


@dataclass
class Report:
    headline: str = ""
    parts: list[str] = field(default_factory=list)
    targets: list[list[str]] = field(default_factory=list)
    panels: list[Panel] = field(default_factory=list)

    def add_grid(
        self, caption: str, columns: Sequence[str], rows: Sequence[Sequence[str]], labels: int = 1
    ) -> None:
        if rows:
            self.parts.append(f"{caption}:\n\n{grid(columns, rows, labels)}")

    def add_panel(self, title: str, bars: list[Bar], form: str = "{:.2f}") -> None:
        if bars:
            self.panels.append(Panel(title, bars, form))

    def judge(self, what: str, bound: Bound, value: float, where: str = "") -> None:
        measured = bound.form.format(value) + (f" ({where})" if where else "")
        verdict = "met" if bound.met_by(value) else "**missed**"
        self.targets.append([what, str(bound), measured, verdict])

    def judge_worst(self, what: str, bound: Bound, values: Mapping[str, float]) -> None:
        """A filter may have left no values, and then there is no verdict."""
        if values:
            where = (max if bound.upper else min)(values, key=values.__getitem__)
            self.judge(what, bound, values[where], where)

    def markdown(self) -> str:
        columns = ["Target", "Bound", "Measured", "Result"]
        verdicts = [grid(columns, self.targets, len(columns))] if self.targets else []
        return "\n\n".join(self.parts + verdicts)
