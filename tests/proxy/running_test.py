"""Many clients at once, metrics, starting and stopping."""

import subprocess
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from proxy_rig import (
    BUILD,
    FRESH,
    LOOPBACK,
    PATIENCE_SECONDS,
    Origin,
    ProxyTest,
    Request,
    Response,
    reply,
)

CROWD = 8


def wait_until(condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.005)


class Running(ProxyTest):
    def hold_origin(self, answer: Callable[[Request], bytes]) -> threading.Event:
        """The origin answers GETs once the event is set."""
        release = threading.Event()

        def held(request: Request) -> bytes:
            if request.method == "GET":
                release.wait(PATIENCE_SECONDS)
            return answer(request)

        self.origin.answer = held
        return release

    def crowd(self, *fields: str) -> list[Response]:
        """Users ask at once for a page with these fields, whose body is the asker's number."""
        release = self.hold_origin(lambda r: reply(*fields, body=str(r.fields["User"]).encode()))
        with ThreadPoolExecutor(CROWD) as pool:
            responses = pool.map(lambda user: self.proxy.ask("/", f"User: {user}"), range(CROWD))
            wait_until(lambda: self.proxy.metric("misses_total") == CROWD)
            release.set()
            return list(responses)

    def test_crowd_shares_one_trip_to_the_origin(self) -> None:
        self.assertEqual(len({response.body for response in self.crowd(FRESH)}), 1)
        self.assertEqual(len(self.origin.requests), 1)

    def test_crowd_shares_no_private_response(self) -> None:
        responses = self.crowd(FRESH, "Cache-Control: private")
        self.assertEqual([int(response.body) for response in responses], list(range(CROWD)))

    def test_crowd_shares_no_variant(self) -> None:
        responses = self.crowd(FRESH, "Vary: User")
        self.assertEqual([int(response.body) for response in responses], list(range(CROWD)))

    def test_write_wins_over_a_load_in_progress(self) -> None:
        release = self.hold_origin(lambda _: reply(FRESH))
        with ThreadPoolExecutor(1) as pool:
            pool.submit(self.proxy.ask, "/")
            wait_until(lambda: self.origin.requests)
            self.proxy.ask("/", method="DELETE")
            release.set()
        self.assertFalse(self.proxy.ask("/").hit)

    def test_origins_latency_is_the_cost(self) -> None:
        def slow(_: Request) -> bytes:
            time.sleep(0.2)
            return reply(FRESH)

        self.origin.answer = slow
        start = time.monotonic()
        self.proxy.ask("/")
        elapsed_ms = (time.monotonic() - start) * 1000
        self.proxy.ask("/")
        self.assertTrue(200 <= self.proxy.metric("cost_saved_total") <= elapsed_ms)

    def test_text_is_stored_compressed_and_images_are_not(self) -> None:
        body = b"<p>Hello</p>" * 10_000
        for kind, compressed in [("text/html", True), ("image/png", False)]:
            self.origin.always(reply(FRESH, f"Content-Type: {kind}", body=body))
            self.assertEqual([self.proxy.ask(f"/{kind}").body for _ in range(2)], [body, body])
            stored = self.proxy.metric("charged_bytes", ',use="values"')
            self.assertEqual(stored < len(body) / 10, compressed)

    def test_slow_client_holds_a_pin_through_invalidation(self) -> None:
        # More than the sockets' buffers take.
        body = bytes(range(256)) * (128 << 10)
        self.origin.always(reply(FRESH, "Content-Type: video/mp4", body=body))
        self.proxy.ask("/")
        slow = self.proxy.connect()
        self.addCleanup(slow.close)
        slow.request("GET", "/")
        response = slow.getresponse()
        self.origin.always(reply())
        self.proxy.ask("/", method="DELETE")
        self.assertGreater(self.proxy.metric("charged_bytes", ',use="pinned"'), len(body))
        self.assertTrue(response.read() == body)
        wait_until(lambda: self.proxy.metric("charged_bytes", ',use="pinned"') == 0)

    def test_request_in_progress_is_answered_before_the_end(self) -> None:
        release = self.hold_origin(lambda _: reply(FRESH))
        with ThreadPoolExecutor(1) as pool:
            response = pool.submit(self.proxy.ask, "/")
            wait_until(lambda: self.origin.requests)
            self.proxy.process.terminate()
            with self.assertRaises(subprocess.TimeoutExpired):
                self.proxy.process.wait(0.2)
            release.set()
            self.assertEqual(response.result().body, b"body")

    def test_restart_is_warm_for_the_same_origin_only(self) -> None:
        flags = ("--snapshot", str(self.folder / "cache.snapshot"))
        self.origin.always(reply(FRESH, "Age: 100"))
        first = self.start(*flags)
        first.ask("/")
        first.stop()

        second = self.start(*flags)
        response = second.ask("/")
        self.assertEqual((response.hit, response.body), (True, b"body"))
        self.assertGreaterEqual(int(response.fields["Age"] or 0), 100)
        second.stop()

        other = Origin()
        self.addCleanup(other.close)
        self.assertFalse(self.start(*flags, origin=other).ask("/").hit)

    def test_mistake_at_the_start_is_named_and_harms_no_file(self) -> None:
        notes = self.folder / "notes.txt"
        notes.write_text("These are no snapshot.")
        usual = ["--origin", self.origin.url, "--listen", f"{LOOPBACK}:0"]
        for flags, status, words in [
            ([], 2, "--origin is required"),
            (["--origin", LOOPBACK], 2, "http://HOST"),
            (["--origin", self.origin.url + "/app"], 2, "http://HOST"),
            ([*usual, "--listen", f"{LOOPBACK}:65536"], 2, "port"),
            ([*usual, "--listen", ":0"], 2, "HOST:PORT"),
            ([*usual, "--threads", "0"], 2, "threads"),
            ([*usual, "--max-body", "lots"], 2, "lots"),
            ([*usual, "--cache", "polcy=lru"], 2, "'policy'"),
            ([*usual, "--unknown"], 2, "--unknown"),
            ([*usual, "--listen", f"{LOOPBACK}:{self.proxy.port}"], 1, "in use"),
            ([*usual, "--snapshot", str(notes)], 1, "notes.txt"),
            ([*usual, "--snapshot", str(self.folder / "no" / "such")], 1, "no/such"),
        ]:
            with self.subTest(flags):
                command = [str(BUILD / "pannier-proxy"), *flags]
                run = subprocess.run(
                    command, capture_output=True, text=True, timeout=PATIENCE_SECONDS
                )
                self.assertEqual(run.returncode, status)
                self.assertIn(words, run.stderr)
        self.assertEqual(notes.read_text(), "These are no snapshot.")
