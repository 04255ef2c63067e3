"""Requests that meet over one key in a real nginx. requests.lua has what each of them does."""

import http.client
import unittest
from pathlib import Path

from nginx_test import LOOPBACK, PATIENCE_SECONDS, InNginx, replaced

HERE = Path(__file__).resolve().parent


def body(connection: http.client.HTTPConnection) -> str:
    return connection.getresponse().read().decode()


class InOneWorker(InNginx):
    CONFIG = HERE / "requests.conf"

    def configure(self, config: str) -> str:
        return replaced(config, "TESTS", str(HERE))

    def send(self, target: str) -> http.client.HTTPConnection:
        connection = http.client.HTTPConnection(LOOPBACK, self.port, timeout=PATIENCE_SECONDS)
        self.addCleanup(connection.close)
        connection.request("GET", target)
        return connection

    def get(self, target: str) -> str:
        return body(self.send(target))

    def start_load(self, query: str = "") -> http.client.HTTPConnection:
        loading = self.send(f"/gated?{query}")
        self.get("/await?gate=loading+key")
        return loading

    def start_wait(self, query: str = "") -> http.client.HTTPConnection:
        waiting = self.send(f"/quick?{query}")
        self.get("/await?gate=asking")
        return waiting

    def finish_load(self) -> None:
        self.get("/open?gate=finish")


class Isolation(InOneWorker):
    def test_wait_where_the_request_cannot_yield_touches_no_request(self) -> None:
        places = "gsub sort require metamethod finaliser error_handler callback coroutine"
        for place in places.split():
            with self.subTest(place):
                self.get("/reset")
                loading, unrelated = self.start_load(), self.send("/await?gate=finish")
                self.assertEqual(self.get(f"/unyielding?place={place}"), "quick paused")
                self.finish_load()
                self.assertEqual((body(loading), body(unrelated)), ("quick", "finish"))

    def test_loader_that_yields_where_it_cannot_ends_only_its_own_request(self) -> None:
        self.expected_error = "attempt to yield across"
        loading = self.start_load()
        self.assertEqual(self.send("/yielding_loader_in_gsub").getresponse().status, 500)
        self.assertEqual(self.get("/pause"), "paused")
        self.finish_load()
        self.assertEqual(body(loading), "gated")

    def test_failure_in_a_phase_that_cannot_sleep_is_that_requests_own(self) -> None:
        loading, waiting = self.start_load(), self.start_wait()
        self.assertEqual(self.send("/in_filter").getresponse().headers["X-Result"], "load_failed")
        self.finish_load()
        self.assertEqual((body(loading), body(waiting), self.get("/quick")), ("gated",) * 3)

    def test_load_of_a_request_that_has_ended_is_taken_over(self) -> None:
        for ending in ("exit", "exec", "exit_from_thread"):
            for limit in ("", "&limit=1h"):
                with self.subTest(ending + limit):
                    self.get("/reset")
                    self.get(f"/dropped?by={ending}{limit}")
                    self.assertEqual(self.get("/quick?lock_age=10ms"), "quick")

    def test_load_of_a_client_that_has_left_goes_to_a_waiter(self) -> None:
        loading, waiting = self.start_load(), self.start_wait()
        loading.close()
        self.get("/pause")
        self.get("/collect")
        self.assertEqual(body(waiting), "quick")

    def test_waiter_that_has_left_changes_nothing(self) -> None:
        loading = self.start_load()
        self.start_wait().close()
        self.get("/pause")
        self.get("/collect")
        self.finish_load()
        self.assertEqual((body(loading), self.get("/quick")), ("gated", "gated"))


class Deadlocks(InOneWorker):
    def test_loader_that_reaches_its_own_key_is_told_so(self) -> None:
        for route in ("wrap", "resume", "thread", "threads", "other_key", "subrequest"):
            for limit in ("", "&limit=1h"):
                with self.subTest(route + limit):
                    self.assertEqual(self.get(f"/own_key?route={route}{limit}"), "deadlock")

    def test_circle_of_requests_is_broken(self) -> None:
        circle = [self.send(f"/circle?key={key}&next={other}") for key, other in ("ab", "bc", "ca")]
        self.assertEqual([body(request) for request in circle], ["deadlock"] * 3)

    def test_threads_of_one_request_share_a_load(self) -> None:
        self.assertEqual(self.get("/siblings"), "paused" * 4)


class TimeLimits(InOneWorker):
    def test_load_outlives_the_callers_who_give_up(self) -> None:
        loading = self.start_load()
        self.assertEqual([self.get("/quick?timeout=5ms") for _ in range(3)], ["timed_out"] * 3)
        self.finish_load()
        self.assertEqual((body(loading), self.get("/runs")), ("gated", "1"))

    def test_either_limit_gives_the_stale_value(self) -> None:
        self.get("/expire")
        self.assertEqual(self.get("/gated?limit=5ms"), "stale")
        self.get("/reset")
        self.get("/expire")
        loading = self.start_load()
        self.assertEqual(self.get("/quick?timeout=5ms"), "stale")
        self.finish_load()
        self.assertEqual(body(loading), "gated")

    def test_loader_is_stopped_at_its_limit_or_else_may_finish(self) -> None:
        kept = dict.fromkeys(("sleep", "socket", "nested"), "quick")
        kept |= {"coroutine": "gated", "thread": "gatedquick", "subrequest": "finish"}
        for hang, value in kept.items():
            with self.subTest(hang):
                self.get("/reset")
                self.assertEqual(
                    self.get(f"/limited?hang={hang}"), f"timed_out paused {value} quick"
                )

    def test_limit_of_one_caller_does_not_fail_the_others(self) -> None:
        loading, waiting = self.start_load("limit=200ms"), self.start_wait()
        self.assertEqual((body(loading), body(waiting)), ("timed_out", "quick"))

    def test_loader_within_its_limit_runs_as_any_other(self) -> None:
        self.assertEqual(self.get("/within_limit"), "/within_limit paused counting load_failed")

    def test_limit_holds_in_a_timer(self) -> None:
        self.assertEqual(self.get("/in_timer"), "timed_out paused")


if __name__ == "__main__":
    unittest.main()
