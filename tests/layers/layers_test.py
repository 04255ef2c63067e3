import os
import unittest
from pathlib import Path

from layers import faults

ROOT = Path(__file__).resolve().parents[2]


def read_tree():
    tree = {}
    for top in ("bindings", "capi", "examples", "include", "src"):
        for folder, subfolders, names in os.walk(ROOT / top):
            subfolders[:] = set(subfolders) - {"node_modules"}
            for path in (Path(folder, name) for name in names):
                if path.suffix in (".h", ".c", ".cc", ".lua"):
                    tree[path.relative_to(ROOT).as_posix()] = path.read_text(encoding="utf-8")
    return tree


SOUND = {
    "include/pannier/cache.h": "#include <string>",
    "include/pannier/pannier.h": "#include <stdint.h>\nint pannier_get();",
    "src/base/text.h": "#include <xxhash.h>",
    "src/policy/record.h": '#include "base/text.h"',
    "src/policy/policy.h": '#include "policy/record.h"',
    "src/format/snapshot.h": "",
    "src/engine/engine.h": '#include "pannier/cache.h"\n#include "policy/policy.h"',
    "src/engine/events/observer.h": "",
    "src/engine/ops/get.h": "",
    "src/engine/ops/put.cc": '#include "engine/ops/get.h"',
    "src/engine/ops/put.h": "",
    "src/replay/trace.h": "",
    "capi/support.h": '#include "pannier/cache.h"',
    "bindings/lua/pannier.lua": "C.pannier_get()",
}


class Layers(unittest.TestCase):
    maxDiff = None

    def assert_caught(self, path, line, fault):
        self.assertEqual(list(faults(SOUND)), [])
        self.assertIn(fault, "\n".join(faults({**SOUND, path: line})))

    def test_includes_point_one_way(self):
        self.assertEqual(list(faults(read_tree())), [])

    def test_an_include_upwards_or_sideways_is_caught(self):
        for path, line in (
            ("src/base/new.cc", '#include "policy/policy.h"'),
            ("src/policy/new.cc", '#include "format/snapshot.h"'),
            ("src/format/new.cc", '#include "../engine/engine.h"'),
            ("src/engine/new.cc", "#  include <replay/trace.h>"),
            ("src/engine/ops/new.cc", '#include "engine/engine.h"'),
            ("src/engine/memory/new.cc", '#include "engine/events/observer.h"'),
            ("capi/new.cc", '#include "engine/engine.h"'),
            ("include/pannier/new.h", '#include "base/text.h"'),
        ):
            with self.subTest(path):
                self.assert_caught(path, line, "is not below")

    def test_a_file_outside_the_layers_is_caught(self):
        self.assert_caught("src/other/new.cc", "", "is in no layer")
        self.assert_caught("src/engine/other/new.cc", "", "is in no layer")
        self.assert_caught("src/cli/new.cc", '#include "bench/workload.h"', "no layer has")

    def test_a_cycle_within_a_layer_is_caught(self):
        self.assert_caught("src/policy/record.h", '#include "policy/policy.h"', "a cycle")

    def test_a_cycle_through_sources_is_caught(self):
        self.assert_caught("src/engine/ops/get.cc", '#include "engine/ops/put.h"', "a cycle")

    def test_a_third_party_header_in_a_public_one_is_caught(self):
        for name in ("xxhash.h", "absl/strings/string_view.h"):
            self.assert_caught("include/pannier/cache.h", f"#include <{name}>", "standard library")

    def test_a_binding_that_reaches_past_the_c_abi_is_caught(self):
        for path, line in (
            ("bindings/node/src/new.cc", "#include <pannier/cache.h>"),
            ("bindings/python/native/new.cc", '#include "capi/support.h"'),
            ("bindings/lua/new.lua", "C.pannier_bare_get(cache)"),
        ):
            with self.subTest(path):
                self.assert_caught(path, line, "only the C ABI")
        self.assert_caught("include/pannier/pannier.h", '#include "cache.h"', "stand alone")
