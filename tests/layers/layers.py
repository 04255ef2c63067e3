"""Finds where sources depend on each other against the order in docs/architecture.md."""

import graphlib
import posixpath
import re
from collections.abc import Iterator, Mapping

# Each layer, and those right below it. It may include these and whatever they may.
BELOW = {
    "src/cli": ["src/replay"],
    "src/replay": ["src/engine"],
    "src/engine": ["src/engine/fleet"],
    "src/engine/fleet": ["src/engine/ops"],
    "src/engine/ops": ["src/engine/shard"],
    "src/engine/shard": ["src/engine/events", "src/engine/index"],
    "src/engine/events": ["src/engine/entry"],
    "src/engine/index": ["src/engine/memory"],
    "src/engine/memory": ["src/engine/entry"],
    "src/engine/entry": ["src/engine/alloc"],
    "src/engine/alloc": ["src/engine/support"],
    "src/engine/support": ["src/format", "src/policy"],
    "src/format": ["src/base"],
    "src/policy": ["src/base"],
    "src/base": ["include"],
    "capi": ["include"],
    "examples": ["include"],
    "include": [],
}
C_HEADER = "include/pannier/pannier.h"
PARTS_OF_C_HEADER = {"include/pannier/export.h", "include/pannier/version.h"}

INCLUDE = re.compile(r'^[ \t]*#[ \t]*include[ \t]*([<"])(.+?)[>"]', re.MULTILINE)
STANDARD_HEADER = re.compile(r"[a-z_]+|(assert|float|limits|stdarg|stdbool|stddef|stdint)\.h")
C_NAME = re.compile(r"\bpannier_\w+")
# A name of the binding's own for a function of the system's.
ALIAS = re.compile(r'\b(pannier_\w+)\(.*\) (?:asm|__asm__)\("[a-z_]+"\)')

# The text of each file, by its path from the root.
Tree = Mapping[str, str]


def layer_of(path: str) -> str:
    parts = path.split("/")
    if path.startswith("src/engine/"):
        return "/".join(parts[:-1][:3])
    return "/".join(parts[:2]) if parts[0] in ("src", "bindings") else parts[0]


def reach_of(layer: str) -> set[str]:
    return {layer}.union(*(reach_of(lower) for lower in BELOW[layer]))


def resolve(tree: Tree, path: str, name: str) -> str | None:
    for folder in (posixpath.dirname(path), "src", "include", ""):
        if (header := posixpath.normpath(posixpath.join(folder, name))) in tree:
            return header
    return None


def fault_of_include(path: str, header: str) -> str | None:
    layer = layer_of(path)
    if layer.startswith("bindings/"):
        if header != C_HEADER and layer_of(header) != layer:
            return "a binding may use only the C ABI"
    elif path == C_HEADER and header not in PARTS_OF_C_HEADER:
        return "the C header must stand alone"
    elif layer_of(header) not in reach_of(layer):
        return f"{layer_of(header)} is not below {layer}"
    return None


def include_faults(tree: Tree, path: str) -> Iterator[str]:
    for bracket, name in INCLUDE.findall(tree[path]):
        fault = None
        if header := resolve(tree, path, name):
            fault = fault_of_include(path, header)
        elif bracket == '"':
            fault = "no layer has such a file"
        elif layer_of(path) == "include" and not STANDARD_HEADER.fullmatch(name):
            fault = "a public header may use only the standard library"
        if fault:
            yield f"{path} includes {name}: {fault}"


def foreign_call_faults(tree: Tree, path: str) -> Iterator[str]:
    """Lua includes nothing, but declares for itself what it calls."""
    known = {*C_NAME.findall(tree[C_HEADER]), *ALIAS.findall(tree[path])}
    for name in sorted(set(C_NAME.findall(tree[path])) - known):
        yield f"{path} names {name}: a binding may use only the C ABI"


def module_of(path: str) -> str:
    """A source and its header are one module."""
    return posixpath.splitext(path)[0]


def cycle_faults(tree: Tree) -> Iterator[str]:
    uses: dict[str, set[str]] = {module_of(path): set() for path in tree}
    for path, text in tree.items():
        headers = (resolve(tree, path, name) for _, name in INCLUDE.findall(text))
        uses[module_of(path)] |= {module_of(h) for h in headers if h} - {module_of(path)}
    try:
        graphlib.TopologicalSorter(uses).prepare()
    except graphlib.CycleError as error:
        yield "a cycle: " + " includes ".join(reversed(error.args[1]))


def faults(tree: Tree) -> Iterator[str]:
    for path in sorted(tree):
        if layer_of(path) not in BELOW and not path.startswith("bindings/"):
            yield f"{path} is in no layer"
        elif path.startswith("bindings/") and path.endswith(".lua"):
            yield from foreign_call_faults(tree, path)
        else:
            yield from include_faults(tree, path)
    yield from cycle_faults(tree)
