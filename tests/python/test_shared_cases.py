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
    if "integer" in spec:
        return int(spec["integer"])
    return bytes.fromhex(spec["hex"]) if "hex" in spec else spec["repeat"] * spec["times"]


def seconds(ttl_ms):
    return math.inf if ttl_ms == "forever" else ttl_ms / 1000


def options(step):
    plain = ["cost", "if_value", "if_absent", "if_present", "keep_ttl", "keep_tags"]
    given = {name: data(step[name]) for name in plain if name in step}
    if "ttl_ms" in step:
        given["ttl"] = seconds(step["ttl_ms"])
    return {**given, "tags": map(data, step.get("tags", []))}


def put(cache, step):
    token = cache.tokens[step["if_token"]] if "if_token" in step else None
    if not cache.set(data(step["key"]), data(step["value"]), if_token=token, **options(step)):
        raise pannier.Error("set returned False", "conflict")


def put_many(cache, step):
    items = {key: data(value) for key, value in step["entries"].items()}
    return sorted(cache.set_many(items, **options(step)))


def increment(cache, step):
    delta = [data(step["delta"])] if "delta" in step else []
    try:
        return cache.increment(data(step["key"]), *delta, **options(step))
    except KeyError as error:
        raise pannier.Error("the key is missing", "conflict") from error


def get_with_token(cache, step):
    value, cache.tokens[step["token"]] = cache.get_with_token(data(step["key"]))
    return value


def get_into(cache, step):
    buffer = bytearray(step["capacity"])
    size = cache.get_into(data(step["key"]), buffer)
    return None if size is None else bytes(buffer[:size])


def get_ttl(cache, step):
    left = cache.get_ttl(data(step["key"]))
    return None if left is None else "forever" if left == math.inf else round(left * 1000)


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
QUESTIONS = {
    "get": lambda cache, step: cache.get(data(step["key"])),
    "has": lambda cache, step: data(step["key"]) in cache,
    "delete": lambda cache, step: cache.delete(data(step["key"])),
    "delete_many": lambda cache, step: cache.delete_many(map(data, step["keys"])),
    "touch": lambda cache, step: cache.touch(data(step["key"]), seconds(step["ttl_ms"])),
    "set_many": put_many,
    "increment": increment,
    "get_with_token": get_with_token,
    "get_into": get_into,
    "get_ttl": get_ttl,
}


def run(cache, step):
    if step["op"] in ACTIONS:
        ACTIONS[step["op"]](cache, step)
    else:
        found, expected = QUESTIONS[step["op"]](cache, step), data(step["expect"])
        assert (type(found), found) == (type(expected), expected)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_shared_case(case):
    if "error" in case:
        with pytest.raises(pannier.Error) as raised:
            pannier.Cache(**case["settings"])
        assert raised.value.reason == case["error"]
        assert case["message"] in str(raised.value)
        return
    cache = pannier.Cache(**case["settings"])
    cache.tokens = {}
    for step in case["steps"]:
        if "error" in step:
            with pytest.raises(pannier.Error) as raised:
                run(cache, step)
            assert raised.value.reason == step["error"]
        else:
            run(cache, step)
