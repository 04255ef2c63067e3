"""A preloaded application in gunicorn's workers, on loopback."""

import http.client
import os
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from pathlib import Path

import pytest

WORKERS = 3
# Only a failing test waits this long.
PATIENCE_SECONDS = 30


class Worker:
    """A connection, which stays with the worker that took it."""

    def __init__(self, port):
        self.connection = http.client.HTTPConnection("127.0.0.1", port, timeout=PATIENCE_SECONDS)
        self.pid = None
        self.get("/")

    def get(self, target):
        self.connection.request("GET", target)
        response = self.connection.getresponse()
        assert response.status == 200 and self.pid in (None, int(response.headers["X-Worker"]))
        self.pid = int(response.headers["X-Worker"])
        return response.read().decode()


class Site:
    def __init__(self, folder, fleet, stack):
        self.origin, self.has_server, self.stack = folder / "origin", "host:" not in fleet, stack
        self.origin.write_text("first")
        with socket.create_server(("127.0.0.1", 0)) as listener:
            self.port = listener.getsockname()[1]
            command = f"""-m gunicorn --preload --workers {WORKERS} --threads 2 --keep-alive 600
                --bind fd://{listener.fileno()} --log-level warning --pythonpath"""
            self.master = subprocess.Popen(
                [sys.executable, *command.split(), Path(__file__).parent, "fleet_app:application"],
                cwd=folder,
                # Some versions keep a control socket in the home folder.
                env={**os.environ, "FLEET": fleet, "HOME": folder, "XDG_RUNTIME_DIR": folder},
                pass_fds=[listener.fileno()],
            )
        stack.callback(self.stop)

    def stop(self):
        self.master.terminate()
        assert self.master.wait(PATIENCE_SECONDS) == 0

    def workers(self):
        found, deadline = {}, time.monotonic() + PATIENCE_SECONDS
        while len(found) < WORKERS:
            assert time.monotonic() < deadline, "not every worker answered"
            # Connections that come together are spread over the workers.
            with ThreadPoolExecutor(8) as pool:
                for worker in pool.map(Worker, [self.port] * 8):
                    if found.setdefault(worker.pid, worker) is worker:
                        self.stack.enter_context(closing(worker.connection))
                    else:
                        worker.connection.close()
        return list(found.values())

    def change(self, page, writer, target, workers):
        self.origin.write_text(page)
        writer.get(target)
        for worker in [writer, *workers] if self.has_server else []:
            worker.get("/sync")


@pytest.fixture
def serve(tmp_path):
    with ExitStack() as stack:
        yield lambda fleet: Site(tmp_path, fleet, stack)


def assert_all_hold(workers, page):
    for worker in workers:
        assert worker.get("/page") == page
        misses = worker.get("/misses")
        assert (worker.get("/page"), worker.get("/misses")) == (page, misses)


def test_no_worker_serves_a_deleted_page_even_after_one_is_replaced(fleet, serve):
    site = serve(fleet["fleet"])
    workers = site.workers()
    assert_all_hold(workers, "first")
    for writer, target in zip(workers, ["/cache_clear", "/delete_tag", "/clear"], strict=True):
        site.change(target, writer, target, workers)
        assert_all_hold(workers, target)

    os.kill(workers[0].pid, signal.SIGKILL)
    while Path(f"/proc/{workers[0].pid}").exists():
        time.sleep(0.01)
    successors = site.workers()
    assert len({worker.pid for worker in workers + successors}) == WORKERS + 1
    assert_all_hold(successors, "/clear")
    site.change("last", successors[0], "/delete_tag", successors)
    assert_all_hold(successors, "last")


def test_workers_on_a_server_share_one_load(server, serve, tmp_path):
    workers = serve(server.address).workers()
    with ThreadPoolExecutor(WORKERS) as pool:
        pages = set(pool.map(lambda worker: worker.get("/slow_page"), workers))
    (loader,) = (tmp_path / "loads").read_text().split()
    assert pages == {f"from {loader}"}
