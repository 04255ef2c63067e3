"""An origin that answers as a test says, and the proxy in front of it. Both are on loopback."""

import http.client
import os
import socketserver
import subprocess
import tempfile
import threading
import unittest
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from email.message import Message
from pathlib import Path

BUILD = Path(__file__).resolve().parents[2] / os.environ.get("PANNIER_BUILD_FOLDER", "build")
LOOPBACK = "127.0.0.1"
# Only a failing test waits this long.
PATIENCE_SECONDS = 30
FRESH = "Cache-Control: max-age=600"


@dataclass
class Request:
    method: str
    target: str
    fields: Message
    body: bytes


@dataclass
class Response:
    status: int
    fields: Message
    body: bytes

    @property
    def hit(self) -> bool:
        return self.fields["Cache-Status"] == "pannier; hit"


def reply(*fields: str, status: int = 200, body: bytes = b"body") -> bytes:
    lines = [f"HTTP/1.1 {status} Whatever", *fields, f"Content-Length: {len(body)}", "", ""]
    return "\r\n".join(lines).encode() + body


class Origin(socketserver.ThreadingTCPServer):
    daemon_threads = True
    request_queue_size = 128

    def __init__(self) -> None:
        super().__init__((LOOPBACK, 0), OriginHandler)
        self.url = f"http://{LOOPBACK}:{self.server_address[1]}"
        self.answer: Callable[[Request], bytes] = lambda _: reply(FRESH)
        self.requests: list[Request] = []
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def always(self, response: bytes) -> None:
        self.answer = lambda _: response

    def close(self) -> None:
        self.shutdown()
        self.server_close()


class OriginHandler(socketserver.StreamRequestHandler):
    server: Origin

    def handle(self) -> None:
        method, target, _ = self.rfile.readline().decode().split(" ")
        fields = http.client.parse_headers(self.rfile)
        request = Request(
            method, target, fields, self.rfile.read(int(fields["Content-Length"] or 0))
        )
        self.server.requests.append(request)
        self.wfile.write(self.server.answer(request))


class Proxy:
    def __init__(self, origin: Origin, *flags: str) -> None:
        self.process = subprocess.Popen(
            [BUILD / "pannier-proxy", "--origin", origin.url, "--listen", f"{LOOPBACK}:0", *flags],
            stderr=subprocess.PIPE,
            text=True,
        )
        assert self.process.stderr is not None
        log = ""
        while "listening on" not in log:
            line = self.process.stderr.readline()
            assert line, f"the proxy did not start: {log}"
            log += line
        self.port = int(log.rsplit(":", 1)[1])

    def connect(self) -> http.client.HTTPConnection:
        return http.client.HTTPConnection(LOOPBACK, self.port, timeout=PATIENCE_SECONDS)

    def ask(self, target: str, *fields: str, method: str = "GET", body: bytes = b"") -> Response:
        connection = self.connect()
        try:
            connection.putrequest(method, target, skip_accept_encoding=True)
            for field in [*fields, *([f"Content-Length: {len(body)}"] if body else [])]:
                connection.putheader(*field.split(": ", 1))
            connection.endheaders(body)
            response = connection.getresponse()
            return Response(response.status, response.headers, response.read())
        finally:
            connection.close()

    def metric(self, name: str, labels: str = "") -> float:
        lines = self.ask("/metrics").body.decode().splitlines()
        samples = dict(line.rsplit(" ", 1) for line in lines)
        return float(samples[f'pannier_{name}{{cache="proxy"{labels}}}'])

    def stop(self) -> None:
        if self.process.returncode is not None:
            return
        self.process.terminate()
        try:
            log = self.process.communicate(timeout=PATIENCE_SECONDS)[1]
        finally:
            self.process.kill()
        assert self.process.returncode == 0, log


class ProxyTest(unittest.TestCase):
    flags: Sequence[str] = ()

    def setUp(self) -> None:
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)
        self.origin = Origin()
        self.addCleanup(self.origin.close)
        self.proxy = self.start(*self.flags)

    def start(self, *flags: str, origin: Origin | None = None) -> Proxy:
        proxy = Proxy(origin or self.origin, *flags)
        self.addCleanup(proxy.stop)
        return proxy
