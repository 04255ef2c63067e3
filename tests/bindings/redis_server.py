"""A Redis server of a test's own, on a Unix socket. check-all says where its program is."""

import os
import signal
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager


class RedisServer:
    def __init__(self, *arguments: str) -> None:
        # A socket's path is short, so this cannot lie in a test's own folder.
        self._folder = tempfile.TemporaryDirectory()
        self.path = f"{self._folder.name}/redis.sock"
        self.address = f"unix:{self.path}"
        command = [os.environ["PANNIER_REDIS_SERVER"], "--port", "0", "--unixsocket", self.path]
        self._process = subprocess.Popen(
            [*command, "--save", "", *arguments], cwd=self._folder.name, stdout=subprocess.DEVNULL
        )
        while not self._is_listening():
            assert self._process.poll() is None, "the server did not start"
            time.sleep(0.005)

    def _is_listening(self) -> bool:
        with socket.socket(socket.AF_UNIX) as probe:
            return probe.connect_ex(self.path) == 0

    @property
    def pid(self) -> int:
        return self._process.pid

    def freeze(self) -> None:
        self._process.send_signal(signal.SIGSTOP)
        os.waitid(os.P_PID, self.pid, os.WSTOPPED)

    def thaw(self) -> None:
        self._process.send_signal(signal.SIGCONT)

    @contextmanager
    def frozen(self) -> Iterator[None]:
        self.freeze()
        try:
            yield
        finally:
            self.thaw()

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        self._folder.cleanup()
