"""Cached routes of real FastAPI applications."""

import asyncio
from typing import Annotated

import httpx
import pytest
from fastapi import Depends, FastAPI
from pydantic import BaseModel

import pannier


class Query(BaseModel):
    words: list[str]


class Session:
    pass


def make_app(cache, calls, ignore="db"):
    app = FastAPI()

    @app.post("/plain")
    @pannier.cached(cache, ignore=ignore, name="plain")
    def plain(query: Query, db: Annotated[Session, Depends(Session)], page: int = 1) -> Query:
        calls.append(page)
        return query

    @app.post("/async")
    @pannier.cached(cache, ignore=ignore, name="async")
    async def awaited(query: Query, db=Depends(Session)) -> Query:  # noqa: B008
        calls.append(1)
        return query

    return app


def post(app, path, word):
    async def main():
        async with httpx.AsyncClient(transport=httpx.ASGITransport(app)) as client:
            return await client.post(f"http://app{path}", json={"words": [word]})

    # In debug mode a busy machine would make asyncio warn of a slow callback.
    assert asyncio.run(main(), debug=False).json() == {"words": [word]}


@pytest.mark.parametrize("path", ["/plain", "/async"])
def test_a_model_is_keyed_by_its_value(cache, path):
    app = make_app(cache, calls := [])
    for word in "abab":
        post(app, path, word)
    assert len(calls) == 2


@pytest.mark.parametrize("path", ["/plain", "/async"])
def test_a_dependency_that_prevents_hits_is_named(cache, path):
    app = make_app(cache, [], ignore=())
    with pytest.warns(pannier.UncachedWarning, match=r"ignore=\['db'\]"):
        post(app, path, "a"), post(app, path, "a")


@pytest.mark.parametrize("path", ["/plain", "/async"])
def test_another_worker_reads_through_to_the_server(server, run_script, path):
    script = f"""
        import sys; sys.path.insert(0, {str(__file__).rpartition("/")[0]!r})
        import pannier, test_fastapi
        cache = pannier.Cache("1MiB", fleet={server.address!r}, fleet_timeout=10)
        test_fastapi.post(test_fastapi.make_app(cache, calls := []), {path!r}, "a")
        cache.sync()
        print(len(calls), end="")
    """
    assert [run_script(script), run_script(script)] == ["1", "0"]


def test_an_unknown_name_cannot_be_ignored(cache):
    with pytest.raises(ValueError, match="cannot ignore 'session'"):
        make_app(cache, [], ignore="session")
