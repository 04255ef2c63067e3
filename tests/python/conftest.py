import subprocess
import sys
import textwrap
from contextlib import ExitStack, closing

import pytest
from redis_server import RedisServer

import pannier


@pytest.fixture
def cache():
    with pannier.Cache("16MiB", clock="manual") as opened:
        yield opened


@pytest.fixture
def start_server():
    with ExitStack() as stack:
        yield lambda *arguments: stack.enter_context(closing(RedisServer(*arguments)))


@pytest.fixture
def server(start_server):
    return start_server()


@pytest.fixture(params=["ring", "server"])
def fleet(request, tmp_path):
    """The settings for each kind of fleet. Even a busy machine does not reach the timeout."""
    if request.param == "ring":
        return {"fleet": f"host:{tmp_path}/ring"}
    return {"fleet": request.getfixturevalue("server").address, "fleet_timeout": 10}


@pytest.fixture
def run_script(tmp_path):
    """Runs a script in a new interpreter, which must exit cleanly, and returns its output."""

    def run(source):
        script = tmp_path / "script.py"
        script.write_text(textwrap.dedent(source))
        command = [sys.executable, "-X", "dev", "-W", "ignore::DeprecationWarning", script]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60)
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout

    return run
