"""Changes a copy of the header, or the library, and sees what the comparison says."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BASELINE = ROOT / "tests/abi/baseline"
LIBRARY = ROOT / os.environ.get("PANNIER_BUILD_FOLDER", "build") / "libpannier.so"

APPEND_AN_OPTION = (r"\} pannier_put_options;", r"uint64_t added; \g<0>")


class Comparison(unittest.TestCase):
    def setUp(self):
        self.folder = Path(tempfile.mkdtemp())
        self.addCleanup(shutil.rmtree, self.folder)
        shutil.copytree(ROOT / "include", self.folder / "include")
        shutil.copytree(BASELINE, self.folder / "baseline")

    def compare(self, *edits, action="check", library=LIBRARY):
        header = self.folder / "include/pannier/pannier.h"
        for pattern, replacement in edits:
            text, count = re.subn(pattern, replacement, header.read_text(), count=1)
            self.assertEqual(count, 1, pattern)
            header.write_text(text)
        command = [sys.executable, ROOT / "scripts/lib/abi.py", action, "include", library]
        return subprocess.run(
            [*command, "baseline"], cwd=self.folder, capture_output=True, text=True
        )

    def assert_breaks(self, culprit, *edits, **options):
        result = self.compare(*edits, **options)
        self.assertEqual(result.returncode, 1, result.stdout)
        self.assertIn("This breaks the C ABI", result.stderr)
        self.assertIn(culprit, result.stderr)

    def test_additions_pass(self):
        result = self.compare(
            APPEND_AN_OPTION,
            (r"\} pannier_stats;", r"pannier_bytes added; \g<0>"),
            (r"\} pannier_event;", r"double added; \g<0>"),
            (r"PANNIER_OK = 0,", r"\g<0> PANNIER_ADDED = 1000,"),
            (r"#define PANNIER_FOREVER", r"#define PANNIER_PUT_ADDED 1024u\n\g<0>"),
            (r"PANNIER_EXPORT void pannier_close", r"PANNIER_EXPORT int pannier_added(void);\g<0>"),
        )
        self.assertEqual(result.returncode, 0, result.stderr)
        self.assertIn("scripts/abi record", result.stdout)

    def test_a_changed_parameter_breaks(self):
        self.assert_breaks("pannier_set_budget", (r"uint64_t budget\)", "uint32_t budget)"))

    def test_a_changed_callback_breaks(self):
        self.assert_breaks("pannier_loader", (r"\(\*pannier_loader\)\(", r"\g<0>int added, "))

    def test_reordered_fields_break(self):
        self.assert_breaks("misses", (r"(uint64_t hits;)(.*\n *)(uint64_t misses;)", r"\3\2\1"))

    def test_a_renamed_field_breaks(self):
        self.assert_breaks("evictions", (r"uint64_t evictions;", "uint64_t evicted;"))

    def test_an_inserted_field_breaks(self):
        self.assert_breaks("pannier_stats", (r"uint64_t misses;", r"uint64_t added; \g<0>"))

    def test_an_appended_field_hides_no_other_change(self):
        self.assert_breaks("tag_count", APPEND_AN_OPTION, (r"size_t tag_count;", "int tag_count;"))

    def test_a_struct_without_a_size_may_not_grow(self):
        self.assert_breaks("pannier_value", (r"\} pannier_value;", r"void* added; \g<0>"))

    def test_a_renumbered_status_breaks(self):
        self.assert_breaks("PANNIER_PINNED", (r"PANNIER_PINNED = \d+", "PANNIER_PINNED = 1000"))

    def test_a_renumbered_flag_breaks(self):
        self.assert_breaks("IF_ABSENT", (r"(#define PANNIER_PUT_IF_ABSENT) \w+", r"\1 1024u"))

    def test_a_function_that_leaves_the_header_breaks(self):
        self.assert_breaks("pannier_clear", (r"PANNIER_EXPORT \w+ pannier_clear\(.*", ""))

    def test_a_function_that_leaves_the_library_breaks(self):
        library = self.folder / "other.so"
        library.write_bytes(LIBRARY.read_bytes().replace(b"pannier_clear\0", b"pannier_other\0"))
        self.assert_breaks("symbol pannier_clear@@PANNIER_1.0", library=library)

    def test_a_break_is_not_recorded(self):
        self.assert_breaks("misses", (r"uint64_t misses;", "double misses;"), action="record")
        for file in BASELINE.iterdir():
            self.assertEqual((self.folder / "baseline" / file.name).read_text(), file.read_text())

    def test_the_baseline_names_no_path(self):
        self.assertNotRegex((BASELINE / "types.xml").read_text(), r"='/")


if __name__ == "__main__":
    unittest.main()
