import subprocess
import sys
import textwrap

import pytest

import pannier


@pytest.fixture
def cache():
    with pannier.Cache("16MiB", clock="manual") as opened:
        yield opened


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
