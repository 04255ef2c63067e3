"""Checked by mypy against the installed package, and not run. An unused `ignore` is an error."""

import json
from collections.abc import MutableMapping

from typing_extensions import assert_type

import pannier

anything = pannier.Cache("1MiB", serializer=json)
pages = pannier.Cache[str, bytes]("1MiB", hook=print, events=["removal"])
mapping: MutableMapping[str, bytes] = pages

assert_type(pages["a"], bytes)
assert_type(pages.get("a"), bytes | None)
assert_type(pages.get_many(["a"]), dict[str, bytes])
assert_type(pages.pop("a", 0), bytes | int)
assert_type(pages.get_or_load("a", bytes), bytes)
assert_type(pages.view("a"), memoryview)
assert_type(pages.get_with_token("a"), tuple[bytes | None, int])
assert_type(pages.get_with_token("a", b""), tuple[bytes, int])
assert_type(pages.get_into("a", bytearray(1)), int | None)
assert_type(pages.get_ttl("a"), float | None)
assert_type(pages.set_many({"a": b""}, keep_ttl=True), list[str])
assert_type(anything.increment("a"), int)
assert_type(pages.get_through("a"), bytes | None)
assert_type(pages.get_through("a", b""), bytes)
pages["a"] = "text"  # type: ignore[assignment]


class Shop:
    @pannier.cached(anything)
    def price(self, item: str) -> float:
        return 1.0

    @classmethod
    @pannier.cached(anything)
    def find(cls, number: int) -> str:
        return ""

    @staticmethod
    @pannier.cached(anything)
    def label(number: int) -> str:
        return ""


@pannier.cached(anything)
async def stock(item: str) -> int:
    return 1


async def main() -> None:
    assert_type(Shop().price("tent"), float)
    assert_type(Shop.find(1) + Shop().find(1) + Shop.label(1) + Shop().label(1), str)
    assert_type(await stock(item="tent"), int)
    assert_type(stock.cache_info(), pannier.CacheInfo)
    assert_type(await pages.aget_through("a"), bytes | None)
    assert_type(await pages.aget_with_token("a", b""), tuple[bytes, int])
    assert_type(await anything.aincrement("a"), int)
    await pages.aset("a", "text")  # type: ignore[arg-type]
    await stock(7)  # type: ignore[arg-type]
