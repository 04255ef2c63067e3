"""Follows each page from top to bottom, so that a block may use the files of those before it."""

import os
import re
import tempfile
import unittest
from pathlib import Path

import reader
from pages import PAGES, README, Page
from shell import commands_of, lines_of, value_of

# By cmake/DocExamples.cmake, and by the check-all of each binding.
TESTED_ELSEWHERE = {"c", "cpp", "c fragment", "cpp fragment", "js", "lua", "python"}

SETTINGS = re.compile(r"([a-z][\w.-]*=\S+\s*)+")
PLACEHOLDER = re.compile(r"=([A-Z]+\b|…|value$)")
FIGURES = re.compile(r"(\d[\d.,%]*( ?[KMG]?i?B\b)?[ ,]*)+")


def shape_of(line):
    """What is the same for any input: all but the figures, and which policy is named and how."""
    policies = "|".join(sorted(reader.listed_in_help("Policies", "replay"), key=len, reverse=True))
    line = re.sub(rf"\b({policies})\b( \(tuned\))?", "POLICY", " ".join(line.split()))
    return FIGURES.sub("# ", re.sub(r" POLICY\.\w+=\S+", "", line))


class Blocks(unittest.TestCase):
    def enter_scratch_folder(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.addCleanup(os.chdir, os.getcwd())
        os.chdir(folder.name)

    def check_output(self, shown, printed):
        """A page may leave lines out."""
        left = map(shape_of, printed.splitlines())
        for line in shown:
            self.assertTrue(shape_of(line) in left, f"nothing like\n{line}\nis next in\n{printed}")

    def follow_line(self, line):
        """What cannot run here, such as installing, is left to names_test.py."""
        commands = commands_of(line.text)
        if commands and commands[0][0] in ("pannier", "build/pannier"):
            self.check_output(line.shown, reader.run(line.text.removeprefix("build/")))
            return
        self.assertEqual(line.shown, [], "only the program's output can be checked")
        for words in commands:
            if settings := value_of("--cache", words):
                reader.serve(settings)

    def follow(self, block):
        if block.kind in ("sh", "console"):
            for line in lines_of(block):
                self.follow_line(line)
        elif block.kind == "text":
            for settings in block.text.splitlines():
                reader.serve(settings)
        elif block.kind == "csv":
            Path("sample").write_text(block.text)
            self.assertEqual(reader.run("pannier convert sample"), block.text)
        else:
            self.assertIn(block.kind, TESTED_ELSEWHERE, "no test knows this kind of block")

    def test_every_block_works_as_shown(self):
        for page in PAGES:
            self.enter_scratch_folder()
            for block in page.blocks:
                with self.subTest(block.place):
                    self.follow(block)

    def test_every_setting_within_a_sentence_opens(self):
        self.enter_scratch_folder()
        # Python's keyword arguments look the same.
        spans = {span for page in PAGES if page.name != "docs/python.md" for span in page.spans()}
        for span in sorted(spans):
            settings = span.removeprefix("--set ")
            if SETTINGS.fullmatch(settings) and not PLACEHOLDER.search(settings):
                with self.subTest(span):
                    reader.serve(settings)

    def test_a_block_that_is_wrong_is_caught(self):
        self.enter_scratch_folder()
        for kind, text, fault in (
            ("sh", "pannier replay access.log --polcy lru", "--polcy"),
            ("sh", "pannier inspect never.snapshot | head", "never.snapshot"),
            ("console", "$ pannier replay day.csv\n7 requests, 3 objects", "nothing like"),
            ("text", "budget=1GiB policy=lur", "lur"),
            ("csv", "time,key,size,cost\n1,/a,many,1", "many"),
            ("yaml", "budget: 1GiB", "kind of block"),
            ("", "pannier advise", "kind of block"),
        ):
            with self.subTest(text), self.assertRaisesRegex(AssertionError, fault):
                self.follow(Page(README.path, f"```{kind}\n{text}\n```\n").blocks[0])
