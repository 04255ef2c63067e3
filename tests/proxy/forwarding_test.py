"""What passes through the proxy, and what it refuses."""

import gzip
import socket
import threading

from proxy_rig import FRESH, LOOPBACK, PATIENCE_SECONDS, ProxyTest, Request, reply


class Forwarding(ProxyTest):
    flags = ("--max-body", "100kB")

    def send(self, request: bytes) -> bytes:
        """All that the proxy answers before it closes the connection."""
        with socket.create_connection((LOOPBACK, self.proxy.port), PATIENCE_SECONDS) as connection:
            connection.sendall(request)
            with connection.makefile("rb") as answer:
                return answer.read()

    def test_targets_and_fields_pass_unchanged(self) -> None:
        target = "/a%2Fb;c,d+e%0A?next=/x?y=%26"
        self.origin.always(reply(FRESH, f"Location: {target}", "Link: a", "Link: b", status=301))
        for _ in range(2):
            response = self.proxy.ask(target, "Cookie: id=s%3Aa%0D%0Ab")
            self.assertEqual((response.status, response.fields["Location"]), (301, target))
            self.assertEqual(response.fields.get_all("Link"), ["a", "b"])
            self.assertIsNone(response.fields["Content-Type"])
        (seen,) = self.origin.requests
        self.assertEqual((seen.target, seen.fields["Cookie"]), (target, "id=s%3Aa%0D%0Ab"))

    def test_fields_pass_unchanged_after_a_continue(self) -> None:
        self.origin.always(b"HTTP/1.1 100 Continue\r\n\r\n" + reply("Location: /a%2Fb"))
        self.assertEqual(self.proxy.ask("/").fields["Location"], "/a%2Fb")

    def test_fields_of_one_hop_stop_there(self) -> None:
        self.origin.always(reply("Connection: X-Hop", "X-Hop: 1"))
        response = self.proxy.ask(
            "/",
            "Connection: X-Hop",
            "X-Hop: 1",
            "X-Forwarded-Host: a.invalid",
            "X-Forwarded-For: b",
            "X-Forwarded-Ssl: on",
            "x_forwarded_host: a.invalid",
            "X-Original-URL: /other",
        )
        self.assertIsNone(response.fields["X-Hop"])
        seen = self.origin.requests[0].fields
        self.assertEqual(
            set(seen.keys()),
            {"Accept", "Connection", "Host", "User-Agent", "Via", "X-Forwarded-For"},
        )
        self.assertEqual(seen["X-Forwarded-For"], LOOPBACK)
        self.assertEqual(f"http://{seen['Host']}", self.origin.url)

    def test_uploads_pass_unchanged(self) -> None:
        for field, body in [
            ("Content-Type: multipart/form-data; boundary=b", b"--b\r\n\r\n%41?\r\n--b--\r\n"),
            ("Content-Type: application/x-www-form-urlencoded", b"a=%20" * 10_000),
            ("Content-Encoding: gzip", gzip.compress(b"packed")),
        ]:
            with self.subTest(field):
                self.assertEqual(self.proxy.ask("/", field, method="POST", body=body).status, 200)
                self.assertEqual(self.origin.requests[-1].body, body)
                self.assertIn(tuple(field.split(": ")), self.origin.requests[-1].fields.items())
        self.send(b"PUT / HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nab\r\n0\r\n\r\n")
        self.assertEqual(self.origin.requests[-1].body, b"ab")

    def test_chunked_and_encoded_response_is_stored_as_it_came(self) -> None:
        packed = gzip.compress(b"text" * 100)
        head = (
            f"HTTP/1.1 200 OK\r\n{FRESH}\r\nContent-Type: text/html\r\nContent-Encoding: gzip\r\n"
        )
        chunk = b"Transfer-Encoding: chunked\r\n\r\n%x\r\n%b\r\n0\r\n\r\n" % (len(packed), packed)
        self.origin.always(head.encode() + chunk)
        for hit in (False, True):
            response = self.proxy.ask("/", "Accept-Encoding: gzip, br")
            self.assertEqual((response.body, response.hit), (packed, hit))
            self.assertEqual(response.fields.get_all("Content-Type"), ["text/html"])

    def test_range_is_the_origins_to_cut(self) -> None:
        self.origin.always(reply("Content-Range: bytes 5-6/9", status=206, body=b"fg"))
        response = self.proxy.ask("/", "Range: bytes=5-6")
        self.assertEqual((response.status, response.body), (206, b"fg"))
        self.assertEqual(response.fields.get_all("Content-Range"), ["bytes 5-6/9"])
        self.assertEqual(self.proxy.ask("/", "Range: items=0-9").status, 206)
        self.assertEqual(self.origin.requests[-1].fields["Range"], "items=0-9")

    def test_responses_without_a_body_keep_their_meaning(self) -> None:
        self.origin.always(reply(FRESH).removesuffix(b"body"))
        self.assertEqual(self.proxy.ask("/", method="HEAD").fields.get_all("Content-Length"), ["4"])
        self.origin.always(reply(FRESH, status=304).removesuffix(b"body"))
        self.assertEqual(self.proxy.ask("/", "Authorization: a", "If-None-Match: *").status, 304)
        self.origin.always(reply(FRESH))
        self.assertEqual(self.proxy.ask("/").body, b"body")
        head = self.proxy.ask("/", method="HEAD")
        self.assertEqual((head.hit, head.fields.get_all("Content-Length")), (True, ["4"]))

    def test_one_connection_serves_requests_in_order(self) -> None:
        self.origin.answer = lambda request: reply(body=request.target.encode())
        answer = self.send(
            b"GET /%31 HTTP/1.1\r\n\r\nGET /%32 HTTP/1.1\r\nConnection: close\r\n\r\n"
        )
        self.assertRegex(answer, rb"(?s)\r\n\r\n/%31HTTP/1.1 200 .*\r\n\r\n/%32$")

    def test_malformed_request_never_reaches_the_origin(self) -> None:
        inner = b"GET /inner HTTP/1.1\r\n\r\n"
        for request in [
            f"GET {self.origin.url}/ HTTP/1.1\r\n\r\n".encode(),
            f"CONNECT {self.origin.url.removeprefix('http://')} HTTP/1.1\r\n\r\n".encode(),
            b"GET / HTTP/1.1\r\nContent-Length: %d\r\n\r\n%b" % (len(inner), inner),
            b"POST / HTTP/1.1\r\nContent-Length: 0\r\nContent-Length: 23\r\n\r\n" + inner,
            b"POST / HTTP/1.1\r\nContent-Length: 5\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n",
            b"GET / HTTP/1.1\r\nAuthorization : a\r\n\r\n",
            b"GET / HTTP/1.1\r\nCache-Control: max-age=9,\r\n no-store\r\n\r\n",
            b"GET / HTTP/1.1\r\nA: b\rC: d\r\n\r\n",
            b"GET / HTTP/1.1\r\nA: b\nC: d\r\n\r\n",
            b"GET / HTTP/1.1\r\n" + b"A: %b\r\n" % (b"b" * 1000) * 33 + b"\r\n",
        ]:
            with self.subTest(request[:60]):
                self.assertEqual(self.send(request)[:12], b"HTTP/1.1 400")
        self.assertEqual(self.origin.requests, [])

    def test_upload_that_is_cut_off_never_reaches_the_origin(self) -> None:
        with socket.create_connection((LOOPBACK, self.proxy.port), PATIENCE_SECONDS) as connection:
            connection.sendall(b"PUT / HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nab\r")
            connection.shutdown(socket.SHUT_WR)
            connection.recv(1)
        self.assertEqual(self.origin.requests, [])

    def test_bodies_have_a_limit(self) -> None:
        self.assertEqual(self.proxy.ask("/", method="PUT", body=b"x" * 100_000).status, 200)
        self.assertEqual(self.proxy.ask("/", method="PUT", body=b"x" * 100_001).status, 413)
        self.origin.always(reply(FRESH, body=b"x" * 100_001))
        response = self.proxy.ask("/")
        self.assertEqual(response.status, 502)
        self.assertIn(b"--max-body", response.body)

    def test_broken_response_is_an_error_and_is_not_stored(self) -> None:
        whole = reply(FRESH)
        chunks = b"Transfer-Encoding: chunked\r\n\r\n4\r\nbody\r\n0\r\n\r\n"
        chunked = whole.replace(b"Content-Length: 4\r\n\r\nbody", chunks)
        for broken in [
            b"",
            b"hello\r\n",
            whole[:-1],
            whole.replace(b"Length: 4", b"Length: x"),
            reply(FRESH + ",\r\n private"),
            reply(FRESH, "Set-Cookie id=1"),
            chunked.replace(b"chunked", b"gzip, chunked"),
            *(chunked[:-cut] for cut in range(1, 15)),
        ]:
            with self.subTest(broken):
                self.origin.always(broken)
                self.assertEqual(self.proxy.ask("/").status, 502)
        self.origin.always(whole)
        self.assertEqual(self.proxy.ask("/").body, b"body")

    def test_silent_origin_is_given_up_on(self) -> None:
        done = threading.Event()
        self.addCleanup(done.set)

        def stall(_: Request) -> bytes:
            done.wait()
            return b""

        self.origin.answer = stall
        self.assertEqual(self.start("--timeout", "1").ask("/").status, 502)
