"""The cases that every binding runs."""

import json
import math
from pathlib import Path

import pytest

import pannier

CASES = json.loads((Path(__file__).parents[1] / "bindings" / "cases.json").read_bytes())


def data(spec):
    if not isinstance(spec, dict):
        return spec
    return bytes.fromhex(spec["hex"]) if "hex" in spec else spec["repeat"] * spec["times"]


def put(cache, step):
    ttl_ms = step.get("ttl_ms")
    assert cache.set(
        data(step["key"]),
        data(step["value"]),
        cost=step.get("cost"),
        ttl=None if ttl_ms is None else math.inf if ttl_ms == "forever" else ttl_ms / 1000,
        tags=map(data, step.get("tags", [])),
    )


def stats(cache, step):
    figures = cache.stats()
    assert {name: figures[name] for name in step["expect"]} == step["expect"]


ACTIONS = {
    "set": put,
    "stats": stats,
    "erase_tag": lambda cache, step: cache.delete_tag(data(step["tag"])),
    "advance_clock": lambda cache, step: cache.advance_clock(step["ms"] / 1000),
    "clear": lambda cache, step: cache.clear(),
    "close": lambda cache, step: cache.close(),
}
QUESTIONS = {"get": "get", "has": "__contains__", "delete": "delete"}


def run(cache, step):
    if step["op"] in ACTIONS:
        ACTIONS[step["op"]](cache, step)
    else:
        assert getattr(cache, QUESTIONS[step["op"]])(data(step["key"])) == data(step["expect"])


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_shared_case(case):
    if "error" in case:
        with pytest.raises(pannier.Error) as raised:
            pannier.Cache(**case["settings"])
        assert raised.value.reason == case["error"]
        assert case["message"] in str(raised.value)
        return
    cache = pannier.Cache(**case["settings"])
    for step in case["steps"]:
        if "error" in step:
            with pytest.raises(pannier.Error) as raised:
                run(cache, step)
            assert raised.value.reason == step["error"]
        else:
            run(cache, step)
