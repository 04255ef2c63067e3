"""Fleets in LuaJIT, and in a real nginx with two workers. check-all sets the environment."""

import os
import subprocess
import tempfile
import unittest
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from nginx_test import NGINX_ROOT, PATIENCE_SECONDS, InNginx, Worker, replaced
from redis_server import RedisServer

HERE = Path(__file__).resolve().parent


class InLuaJit(unittest.TestCase):
    def run_lua(self, *arguments: object) -> str:
        path = f"{os.environ['MODULE_FOLDER']}/?.lua;{HERE}/?.lua"
        command = [NGINX_ROOT / "usr/bin/luajit", *map(str, arguments)]
        environment = {**os.environ, "LUA_PATH": path}
        return subprocess.check_output(command, env=environment, timeout=PATIENCE_SECONDS).decode()

    def setUp(self) -> None:
        self.server = RedisServer()
        self.addCleanup(self.server.close)

    def test_calls(self) -> None:
        with tempfile.TemporaryDirectory() as folder:
            self.run_lua(HERE / "fleet_calls.lua", f"{folder}/ring", self.server.address)

    def test_writes_are_sent_at_exit(self) -> None:
        settings = f"budget=1MiB fleet={self.server.address} fleet.timeout=10s"
        opening = f"cache = require('pannier').new '{settings}'"
        self.run_lua("-e", f"{opening} for i = 1, 1000 do cache:set('key', tostring(i)) end")
        self.assertEqual(
            self.run_lua("-e", f"{opening} print((cache:get_through 'key'))"), "1000\n"
        )


class InFleet(InNginx):
    """On a ring, unless a subclass has a server."""

    CONFIG = HERE / "fleet.conf"
    HAS_SERVER = False

    def configure(self, config: str) -> str:
        self.fleet = f"host:{self.prefix}/ring"
        if self.HAS_SERVER:
            self.server = RedisServer()
            self.addCleanup(self.server.close)
            self.fleet = self.server.address
        (self.prefix / "origin").write_text("first")
        return replaced(config, "FLEET", self.fleet)

    def call(self, worker: Worker, name: str, argument: str | None = None) -> str:
        return worker.get(f"/call?name={name}" + (f"&argument={argument}" if argument else ""))[1]

    def sync(self, *workers: Worker) -> None:
        for worker in workers if self.HAS_SERVER else ():
            self.assertEqual(self.call(worker, "sync"), "true")

    def assert_all_hold(self, workers: list[Worker], page: str) -> None:
        for worker in workers:
            self.assertEqual(worker.get("/page")[1], page)
            self.assertEqual(worker.get("/page"), ("hit", page))
            self.assertEqual(self.call(worker, "get", "page"), page)


class OnRing(InFleet):
    def test_no_worker_serves_a_deleted_page(self) -> None:
        workers = self.workers()
        self.assert_all_hold(workers, "first")
        calls = [("delete", "page"), ("delete_tag", "pages"), ("delete_prefix", "p"), ("clear",)]
        for turn, call in enumerate(calls * 3):
            (self.prefix / "origin").write_text(str(turn))
            writer = workers[turn // len(calls) % len(workers)]
            self.call(writer, *call)
            self.sync(writer, *workers)
            self.assert_all_hold(workers, str(turn))


class OnServer(OnRing):
    HAS_SERVER = True

    def test_workers_share_one_load(self) -> None:
        connections = self.workers() + self.workers()
        with ThreadPoolExecutor(len(connections)) as pool:
            served = sorted(pool.map(lambda worker: worker.get("/page?sleep=0.3"), connections))
        self.assertEqual(served, [("hit", "first")] * 3 + [("miss", "first")])

    def test_load_that_another_worker_dropped_holds_a_request_only_for_lock_age(self) -> None:
        first, second = self.workers()
        first.get("/page?exit=1")
        self.assertEqual(second.get("/page?lock_age=10ms"), ("miss", "first"))

    def test_request_gives_up_on_the_load_of_another_worker(self) -> None:
        first, second = self.workers()
        first.get("/page?exit=1")
        self.assertEqual(second.get("/page?timeout=10ms")[1], "timed_out")

    def test_calls_block_where_the_request_cannot_yield(self) -> None:
        self.assertEqual(self.workers()[0].get("/in-gsub")[1], "2!first")

    def test_worker_goes_on_while_the_server_is_frozen(self) -> None:
        worker = self.workers()[0]
        self.sync(worker)
        with self.server.frozen():
            *results, ticks = worker.get("/waits")[1].split()
        late = "unavailable"
        self.assertEqual(results, ["timed_out", "nil", late, late, late, late, "a", "loaded"])
        self.assertGreater(int(ticks), 10)

    def test_calls_block_in_a_phase_that_cannot_sleep(self) -> None:
        self.assertEqual([worker.get("/unyielding")[1] for worker in self.workers()], ["1!", "2!"])


if __name__ == "__main__":
    unittest.main()
