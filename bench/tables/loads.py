"""Generated traces, each of a pattern that is known to mislead some policy."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path
from random import Random

SKEW = 0.9
REQUESTS_PER_KEY = 20


def zipf(random: Random, keys: int, requests: int) -> list[int]:
    weights = list(accumulate((rank + 1) ** -SKEW for rank in range(keys)))
    return random.choices(range(keys), cum_weights=weights, k=requests)


def popular(random: Random, requests: int) -> Iterator[str]:
    return (f"p{rank}" for rank in zipf(random, requests // REQUESTS_PER_KEY, requests))


def loop(random: Random, requests: int) -> Iterator[str]:
    return (f"l{step % (requests // REQUESTS_PER_KEY)}" for step in range(requests))


def scans(random: Random, requests: int) -> Iterator[str]:
    """Ten scans of new keys take a third of the requests."""
    period = requests // 10
    for step, key in enumerate(popular(random, requests)):
        yield f"s{step}" if step % period >= period * 2 // 3 else key


def twice(random: Random, requests: int) -> Iterator[str]:
    """A second use follows the first within 4% of the trace, and there is never a third."""
    keys = requests // 2
    uses = [(key + gap, key) for key in range(keys) for gap in (0, random.uniform(0, keys * 0.04))]
    return (f"t{key}" for _, key in sorted(uses))


def sudden_change(random: Random, requests: int) -> Iterator[str]:
    """The ranks of all keys are dealt anew four times."""
    keys = list(range(requests // REQUESTS_PER_KEY))
    for _ in range(5):
        random.shuffle(keys)
        yield from (f"p{keys[rank]}" for rank in zipf(random, len(keys), requests // 5))


def huge_objects(random: Random, requests: int) -> Iterator[str]:
    """One request in a thousand is for one of eight huge objects."""
    for step, key in enumerate(popular(random, requests)):
        yield f"h{zipf(random, 8, 1)[0]}" if step % 1000 == 999 else key


@dataclass(frozen=True)
class Load:
    keys: Callable[[Random, int], Iterator[str]]
    budgets: str = "1%,10%"
    median_size: int = 4096
    size_sigma: float = 1
    cost_decades: int = 0

    def write(self, path: Path, requests: int) -> None:
        random = Random(1)
        rows: dict[str, str] = {}
        with path.open("w") as trace:
            for time, key in enumerate(self.keys(random, requests)):
                if key not in rows:
                    cost = 10 ** random.uniform(0, self.cost_decades)
                    rows[key] = f"{key},{self.size(key, random)},{cost:.3f}\n"
                trace.write(f"{time},{rows[key]}")

    def size(self, key: str, random: Random) -> int:
        if key.startswith("h"):
            return random.randint(200_000_000, 600_000_000)
        return int(self.median_size * random.lognormvariate(0, self.size_sigma)) + 1


LOADS = {
    "loop": Load(loop, "50%,90%"),
    "scans": Load(scans),
    "used twice": Load(twice, "1%,2%"),
    "sudden change": Load(sudden_change),
    "huge objects": Load(huge_objects, "15%,40%", median_size=32_768),
    "exact costs": Load(popular, cost_decades=3),
    "exact costs, one size": Load(popular, size_sigma=0, cost_decades=3),
}
