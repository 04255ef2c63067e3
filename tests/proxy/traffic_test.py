"""Real traffic through the proxy, and its trace through `pannier replay`."""

import csv
import io
import itertools
import json
import os
import random
import subprocess
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

from proxy_rig import BUILD, FRESH, Proxy, ProxyTest, Request, reply

REQUESTS = 8000
CLIENTS = 4
BUDGET = "4MiB"
WORDS = ["<p>", "</p>", "shuttle", "launch", "mission", "countdown", "orbit", "crew"]


def targets_from(command: Sequence[str | Path]) -> list[str]:
    """The first requests of the trace that this prints, as /KEY/SIZE."""
    text = subprocess.run(command, stdout=subprocess.PIPE, check=True, text=True).stdout
    rows = itertools.islice(csv.DictReader(io.StringIO(text)), REQUESTS)
    return [f"/{row['key']}/{row['size']}" for row in rows]


def load() -> tuple[str, list[str]]:
    if traces := os.environ.get("PANNIER_TRACES"):
        return "nasa", targets_from(["zstd", "-dc", Path(traces, "nasa.csv.zst")])
    flags = ["--requests", str(REQUESTS), "--keys", "2000", "--scans", "0%"]
    return "generated", targets_from([BUILD / "pannier", "generate", *flags])


def body_of(target: str) -> bytes:
    size = int(target.rsplit("/", 1)[1])
    choices = random.Random(target)
    if choices.random() < 0.5:
        return choices.randbytes(size)
    return " ".join(choices.choices(WORDS, k=size // 4 + 1)).encode()[:size]


def answer(request: Request) -> bytes:
    return reply(FRESH, body=body_of(request.target))


def wrong_bodies(proxy: Proxy, targets: list[str]) -> list[str]:
    wrong = []
    with closing(proxy.connect()) as connection:
        for target in targets:
            connection.request("GET", target)
            response = connection.getresponse()
            if (response.read(), response.status) != (body_of(target), 200):
                wrong.append(target)
    return wrong


class Traffic(ProxyTest):
    def test_every_body_is_right_and_replay_gives_the_same_hit_ratio(self) -> None:
        name, targets = load()
        trace = self.folder / "run.trace"
        self.origin.answer = answer
        proxy = self.start("--cache", f'budget={BUDGET} trace="{trace}"')
        with ThreadPoolExecutor(CLIENTS) as pool:
            wrong = pool.map(lambda i: wrong_bodies(proxy, targets[i::CLIENTS]), range(CLIENTS))
            self.assertEqual(list(wrong), [[]] * CLIENTS)

        hits, misses = proxy.metric("hits_total"), proxy.metric("misses_total")
        self.assertEqual(hits + misses, REQUESTS)
        self.assertEqual(proxy.metric("loads_total"), len(self.origin.requests))
        self.assertGreater(proxy.metric("evictions_total"), REQUESTS / 20)
        proxy.stop()

        flags = ["--live", "--policy", "adaptive", "--budget", BUDGET, "--format", "json"]
        output = subprocess.check_output([BUILD / "pannier", "replay", trace, *flags])
        (replayed,) = json.loads(output)["results"]
        print(f"\n{name}: reported {hits / REQUESTS:.4f}, replayed {replayed['hit_ratio']:.4f}")
        self.assertEqual(replayed["requests"], REQUESTS)
        self.assertAlmostEqual(replayed["hit_ratio"], hits / REQUESTS, delta=0.02)
