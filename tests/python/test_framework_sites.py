"""Sites of Django's and Flask's in gunicorn's workers, on loopback."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest
from framework_support import FrameworkSite


@pytest.fixture(params=[True, False], ids=["preload", "no preload"])
def serve(request, tmp_path, fleet):
    with ExitStack() as stack:
        yield lambda module: FrameworkSite(module, tmp_path, fleet["fleet"], request.param, stack)


def has_server(fleet):
    return not fleet["fleet"].startswith("host:")


def assert_all_hold(workers, target, text, share_one):
    """Each rendering has a number of its own, so a page that repeats came from the cache."""
    for worker in workers:
        worker.get(target)  # On a ring, a worker's first miss may replace what the others hold.
    pages = [worker.get(target) for worker in workers]
    assert {page.split()[0] for page in pages} == {text}
    assert len(set(pages)) == 1 or not share_one
    for worker in workers:
        assert worker.get(target) == worker.get(target)


def assert_deletes_reach_all(site, workers, fleet, deletes):
    text = "first"
    for writer, (target, delete) in zip(workers, deletes, strict=False):
        assert_all_hold(workers, target, text, has_server(fleet))
        site.origin.write_text(text := delete)
        writer.get(delete)
        for reader in workers if has_server(fleet) else []:
            reader.get("/sync")
        assert_all_hold(workers, target, text, has_server(fleet))


def assert_workers_share_a_counter(workers):
    with ThreadPoolExecutor(len(workers)) as pool:
        counts = pool.map(lambda worker: [int(worker.get("/count")) for _ in range(20)], workers)
        assert sorted(sum(counts, [])) == list(range(1, 20 * len(workers) + 1))


def request(worker, target, cookie=""):
    worker.connection.request("GET", target, headers={"Cookie": cookie})
    response = worker.connection.getresponse()
    assert response.status == 200
    return response.read().decode(), response.headers.get("Set-Cookie", "").split(";")[0]


def assert_session_follows_its_user(workers):
    _, cookie = request(workers[0], "/visit")
    for visits, worker in enumerate(workers * 20, start=2):
        assert request(worker, "/visit", cookie) == (str(visits), cookie)
    request(workers[0], "/logout", cookie)
    for worker in workers:
        visits, new_cookie = request(worker, "/visit", cookie)
        assert visits == "1" and new_cookie != cookie


def test_django(serve, fleet):
    site = serve("django_site")
    workers = site.workers()
    assert_deletes_reach_all(site, workers, fleet, [("/part", "/delete_part"), ("/page", "/clear")])
    if has_server(fleet):
        assert_workers_share_a_counter(workers)
        assert_session_follows_its_user(workers)


def test_flask(serve, fleet):
    site = serve("flask_site")
    workers = site.workers()
    deletes = [("/part", "/delete_part"), ("/part", "/delete_parts"), ("/page", "/clear")]
    assert_deletes_reach_all(site, workers, fleet, deletes)
    if has_server(fleet):
        assert_workers_share_a_counter(workers)
