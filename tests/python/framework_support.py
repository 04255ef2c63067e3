"""What the tests of Django's and Flask-Caching's backends share."""

import asyncio
import os
import socket
import subprocess
import sys
from pathlib import Path

from test_gunicorn import WORKERS, Site


def location_of(server, more=""):
    """Even a busy machine does not reach the timeout."""
    return f"budget=4MiB fleet={server.address} fleet.timeout=10s {more}"


def _fail(error):
    raise error("the class has changed")


class Unreadable:
    """Pickles, but raises `error` when it is unpickled."""

    def __init__(self, error=ImportError):
        self.error = error

    def __reduce__(self):
        return _fail, (self.error,)


class AsyncForms:
    """A backend of Django's, whose calls all go to their async forms."""

    def __init__(self, backend):
        self.backend, self.cache = backend, backend.cache

    def __getattr__(self, name):
        call = getattr(self.backend, f"a{name}")
        return lambda *arguments, **keywords: asyncio.run(call(*arguments, **keywords))


class FrameworkSite(Site):
    """Serves a module's `application`, which finds its cache's settings in the environment."""

    def __init__(self, module, folder, fleet, preload, stack):
        self.origin, self.stack = folder / "origin", stack
        self.origin.write_text("first")
        settings = f"budget=4MiB fleet={fleet} fleet.timeout=10s"
        with socket.create_server(("127.0.0.1", 0)) as listener:
            self.port = listener.getsockname()[1]
            command = f"""-m gunicorn {"--preload" if preload else ""} --workers {WORKERS}
                --threads 2 --keep-alive 600 --bind fd://{listener.fileno()} --log-level warning
                {module}:application --pythonpath"""
            self.master = subprocess.Popen(
                [sys.executable, *command.split(), Path(__file__).parent],
                cwd=folder,
                env={**os.environ, "SETTINGS": settings, "HOME": folder, "XDG_RUNTIME_DIR": folder},
                pass_fds=[listener.fileno()],
            )
        stack.callback(self.stop)
