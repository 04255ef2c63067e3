"""The example and the loader in a real nginx, on loopback. check-all sets the environment."""

import http.client
import os
import re
import shutil
import signal
import socket
import subprocess
import tempfile
import time
import unittest
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

EXAMPLE = Path(__file__).resolve().parents[2] / "examples" / "nginx"
NGINX_ROOT = Path(os.environ["NGINX_ROOT"])
LOOPBACK = "127.0.0.1"
WORKERS = 2
# Only a failing test waits this long.
PATIENCE_SECONDS = 30


def wait_until(condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.02)


def replaced(text: str, old: str, new: str) -> str:
    assert old in text, f"the example has no {old}"
    return text.replace(old, new)


class Worker:
    """A connection, which stays with the worker that took it."""

    def __init__(self, port: int) -> None:
        self.connection = http.client.HTTPConnection(LOOPBACK, port, timeout=PATIENCE_SECONDS)
        self.connection.request("HEAD", "/which-worker")
        with self.connection.getresponse() as response:
            self.pid = response.headers["X-Worker"]

    def get(self, target: str) -> tuple[str, str]:
        self.connection.request("GET", target)
        response = self.connection.getresponse()
        assert response.status == 200, response.status
        return response.headers["X-Cache"], response.read().decode()

    def metric(self, name: str) -> float:
        lines = self.get("/metrics")[1].splitlines()
        (line,) = (line for line in lines if line.startswith(f"pannier_{name}{{"))
        return float(line.split()[-1])


class InNginx(unittest.TestCase):
    CONFIG: Path
    expected_error: str | None = None

    def setUp(self) -> None:
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.prefix = Path(folder.name)
        (self.prefix / "snapshots").mkdir()
        shutil.copytree(os.environ["MODULE_FOLDER"], self.prefix / "lua")
        shutil.copy(EXAMPLE / "pages.lua", self.prefix / "lua")
        with socket.create_server((LOOPBACK, 0)) as probe:
            self.port = probe.getsockname()[1]
        config = self.configure(self.CONFIG.read_text())
        config = replaced(config, f"{LOOPBACK}:8080", f"{LOOPBACK}:{self.port}")
        (self.prefix / "modules").symlink_to(NGINX_ROOT / "usr/lib/nginx/modules")
        config = replaced(config, "/usr/lib/nginx/modules", "modules")
        (self.prefix / "nginx.conf").write_text(config)
        self.start()
        self.addCleanup(self.stop)

    def configure(self, config: str) -> str:
        return config

    def start(self) -> None:
        # Root's workers would otherwise be nobody, who may not enter the prefix.
        directives = "daemon off; user root;" if os.geteuid() == 0 else "daemon off;"
        flags = ["-p", str(self.prefix), "-c", "nginx.conf", "-g", directives]
        self.nginx = subprocess.Popen([NGINX_ROOT / "usr/sbin/nginx", *flags])
        # It writes the file once it has the port, so no request can go to another server.
        wait_until(lambda: (self.prefix / "nginx.pid").exists() or self.nginx.poll() is not None)
        self.assertIsNone(self.nginx.poll(), self.log())

    def stop(self) -> None:
        self.nginx.send_signal(signal.SIGQUIT)
        try:
            self.assertEqual(self.nginx.wait(PATIENCE_SECONDS), 0)
        finally:
            self.nginx.terminate()
        for error in re.findall(r"\[(?:error|crit|alert|emerg)\].*", self.log()):
            self.assertTrue(self.expected_error and self.expected_error in error, self.log())

    def workers(self) -> list[Worker]:
        found: dict[str, Worker] = {}

        def connect() -> bool:
            worker = Worker(self.port)
            self.addCleanup(worker.connection.close)
            found[worker.pid] = worker
            return len(found) == WORKERS

        wait_until(connect)
        return list(found.values())

    def log(self) -> str:
        return (self.prefix / "error.log").read_text()


class Example(InNginx):
    CONFIG = EXAMPLE / "nginx.conf"

    def test_each_worker_misses_once_and_then_hits(self) -> None:
        pages = set()
        for worker in self.workers():
            outcome, page = worker.get("/a?b=%20")
            self.assertEqual(outcome, "miss")
            self.assertIn("The page /a?b=%20,", page)
            saved = worker.metric("cost_saved_total")
            self.assertEqual(worker.get("/a?b=%20"), ("hit", page))
            # Rendering sleeps for 50 ms, by a clock that counts whole ones.
            self.assertGreater(worker.metric("cost_saved_total") - saved, 45)
            self.assertEqual(worker.get("/a?b=other")[0], "miss")
            pages.add(page)
        self.assertEqual(len(pages), WORKERS)

    def test_new_workers_take_over_the_pages_at_a_reload(self) -> None:
        old = self.workers()
        pages = {worker.get("/page")[1] for worker in old}
        self.nginx.send_signal(signal.SIGHUP)
        wait_until(lambda: self.log().count("exited with code 0") == WORKERS)
        wait_until(lambda: not any((self.prefix / "snapshots").iterdir()))

        new = self.workers()
        self.assertFalse({worker.pid for worker in old} & {worker.pid for worker in new})
        self.assertEqual({worker.get("/page") for worker in new}, {("hit", page) for page in pages})
        self.assertEqual(new[0].get("/new")[0], "miss")

    def test_restart_is_warm(self) -> None:
        pages = {worker.get("/page")[1] for worker in self.workers()}
        self.stop()
        self.start()
        served = {worker.get("/page") for worker in self.workers()}
        self.assertEqual(served, {("hit", page) for page in pages})


class Loading(InNginx):
    CONFIG = Path(__file__).with_name("loading.conf")

    def get(self, target: str) -> tuple[int, str]:
        connection = http.client.HTTPConnection(LOOPBACK, self.port, timeout=PATIENCE_SECONDS)
        self.addCleanup(connection.close)
        connection.request("GET", target)
        response = connection.getresponse()
        return response.status, response.read().decode()

    def test_requests_share_one_load(self) -> None:
        with ThreadPoolExecutor(4) as pool:
            served = set(pool.map(self.get, ["/?callers=4&lock_age=1h"] * 4))
        self.assertEqual(served, {(200, "run 1")})

    def test_load_that_its_request_dropped_is_taken_over(self) -> None:
        self.assertEqual(self.get("/?exit=1")[0], 502)
        self.assertEqual(self.get("/?callers=2&lock_age=10ms"), (200, "run 2"))


if __name__ == "__main__":
    unittest.main()
