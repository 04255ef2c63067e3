"""Turns `ctest --show-only=json-v1` into a test file where GoogleTest's cases share processes."""

import json
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

FILTER = "--gtest_filter="
# Starting is then a small share of a batch's time, and the cores still finish close together.
CASES_IN_A_BATCH = 40


def quoted(value: object) -> str:
    text = ";".join(value) if isinstance(value, list) else str(value)
    return f"[==[{text}]==]"


def declare(name: str, command: list[str], properties: dict[str, Any]) -> str:
    pairs = " ".join(f"{key} {quoted(value)}" for key, value in properties.items())
    return (
        f"add_test({quoted(name)} {' '.join(map(quoted, command))})\n"
        f"set_tests_properties({quoted(name)} PROPERTIES {pairs})"
    )


def declare_all(tests: list[dict[str, Any]]) -> Iterator[str]:
    cases: dict[str, list[str]] = defaultdict(list)
    for test in tests:
        name, command = test["name"], test.get("command")
        if not command:
            sys.exit(f"The program for {name} is not built.")
        properties = {each["name"]: each["value"] for each in test["properties"]}
        if FILTER + name not in command:
            yield declare(name, command, properties)
            continue
        # One skipped case would hide the failures of its batch.
        properties.pop("SKIP_REGULAR_EXPRESSION", None)
        program = command[: command.index(FILTER + name)]
        cases[json.dumps([program, properties])].append(name)

    for group, (alike, names) in enumerate(cases.items()):
        program, properties = json.loads(alike)
        count = -(-len(names) // CASES_IN_A_BATCH)
        for number in range(count):
            # Neighbours are one test under each policy, so dealing them out spreads the slow ones.
            batch = names[number::count]
            yield declare(
                f"{Path(program[-1]).name} {group + 1}.{number + 1}, {len(batch)} cases",
                [*program, FILTER + ":".join(batch)],
                properties,
            )


if __name__ == "__main__":
    print(*declare_all(json.load(sys.stdin)["tests"]), sep="\n")
