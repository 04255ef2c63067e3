"""Plants each fault of faults.toml in the working folder's source. See scripts/plant-faults."""

import subprocess
import sys
from pathlib import Path

import tomllib


def passes(tests):
    subprocess.run(["ninja", "-C", "build", "fleet_test"], check=True, capture_output=True)
    command = ["build/tests/fleet_test", f"--gtest_filter={tests}", "--gtest_break_on_failure"]
    return subprocess.run(command, check=False, capture_output=True).returncode == 0


def is_caught(file, check, test, instead=""):
    path = Path("src/engine/fleet", file)
    source = path.read_text()
    if source.count(check) != 1:
        sys.exit(f"{path} has {check!r} {source.count(check)} times")
    path.write_text(source.replace(check, instead))
    try:
        return not passes(f"*{test}*")
    finally:
        path.write_text(source)


faults = tomllib.loads(Path(__file__).with_name("faults.toml").read_text())
faults = {name: faults[name] for name in sys.argv[1:] or faults}
if not passes(":".join(f"*{fault['test']}*" for fault in faults.values())):
    sys.exit("The tests fail without a fault.")
missed = []
for name, fault in faults.items():
    if not is_caught(**fault):
        missed.append(name)
    print(f"{name}: {'MISSED' if name in missed else 'caught'} by {fault['test']}", flush=True)
sys.exit(f"Missed: {', '.join(missed)}" if missed else 0)
