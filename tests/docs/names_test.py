"""Commands that no test can run, and those within sentences, name only things that exist."""

import functools
import re
import subprocess
import sys
import unittest

import reader
from pages import PAGES, ROOT
from shell import commands_of, lines_of, value_of

# The system's programs, whose arguments are not ours to check.
OTHERS_PROGRAMS = {
    *("/usr/sbin/nginx", "auditwheel", "c++", "cc", "cd", "cp", "cpack", "ctest", "curl", "export"),
    *("git", "head", "ldconfig", "mkdir", "npm", "pip", "pkg-config", "tar", "zstd"),
}
IN_TREE = re.compile(r"(\.ci|bench|bindings|cmake|docs|examples|include|scripts|src|tests)/\S*")
COMMAND_SPAN = re.compile(r"(\w+=\S+ )?(pannier [a-z]|scripts/|tests/\w+/check)")
FLAG = re.compile(r"(?<![\w-])--[a-z][a-z-]*")


@functools.cache
def text_of(*patterns):
    return "\n".join(path.read_text() for pattern in patterns for path in ROOT.glob(pattern))


def lacking(names, text):
    return [name for name in names if not re.search(rf"(?<![\w-]){re.escape(name)}(?![\w-])", text)]


def flags_in(words):
    return [flag[0] for word in words if (flag := FLAG.match(word))]


@functools.cache
def usage_of(program):
    if program == "scripts/bench":
        command = [sys.executable, "-B", "-m", "bench.tables", "--help"]
        return subprocess.check_output(command, cwd=ROOT, text=True, env={"COLUMNS": "1000"})
    if program == "scripts/demo":
        return reader.help_of("bench")
    return text_of("examples/proxy/config.cc" if program == "build/pannier-proxy" else program)


def unknown_in_cmake(arguments):
    options = re.findall(r"-D(?!CMAKE_)(\w+)", " ".join(arguments))
    target = value_of("--target", arguments)
    build_files = text_of("CMakeLists.txt", "cmake/*.cmake", "[et]*/**/CMakeLists.txt")
    return lacking([*options, target] if target else options, build_files)


def unknown_in_command(words):
    program, *arguments = words
    if missing := [word for word in words if IN_TREE.fullmatch(word) and not any(ROOT.glob(word))]:
        return missing
    if program in ("pannier", "build/pannier"):
        subcommand = arguments[0]
        if subcommand not in reader.listed_in_help("Subcommands"):
            return lacking([subcommand], " ".join(FLAG.findall(reader.help_of())))
        return lacking(flags_in(arguments), reader.help_of(subcommand))
    if program == "apt-get":
        packages = [word for word in arguments[1:] if not word.endswith(".deb")]
        return lacking(packages, text_of("scripts/lib/packages.sh"))
    if program == "cmake":
        return unknown_in_cmake(arguments)
    if program == "scripts/bench":
        tables = [word for word in arguments[:1] if word.islower() and not word.startswith("-")]
        return lacking(tables + flags_in(arguments), usage_of(program))
    if program == "build/bench/pannier_bench":
        return lacking([word.split("=")[0] for word in arguments], text_of("bench/*.cc"))
    if program == "build/pannier-proxy" or IN_TREE.fullmatch(program):
        return lacking(flags_in(arguments), usage_of(program)) if arguments else []
    return [] if program in OTHERS_PROGRAMS or program.startswith("./") else [program]


def unknown_in(line):
    return [name for words in commands_of(line) for name in unknown_in_command(words)]


class Names(unittest.TestCase):
    def test_commands_name_programs_flags_and_packages_that_exist(self):
        for page in PAGES:
            blocks = [block for block in page.blocks if block.kind in ("sh", "console")]
            lines = [line.text for block in blocks for line in lines_of(block)]
            for line in [*lines, *filter(COMMAND_SPAN.match, page.spans())]:
                with self.subTest(page.name, line=line):
                    self.assertEqual(unknown_in(line), [])

    def test_a_programs_pages_name_only_flags_that_it_has(self):
        program = "".join(map(reader.help_of, reader.listed_in_help("Subcommands")))
        usages = {
            "docs/advice.md": program,
            "docs/command-line.md": program + reader.help_of(),
            "docs/inputs.md": program,
            "docs/proxy.md": program + usage_of("build/pannier-proxy"),
            "docs/benchmarks.md": program + usage_of("scripts/bench"),
        }
        spans = {page.name: " ".join(page.spans()) for page in PAGES}
        for name, usage in usages.items():
            with self.subTest(name):
                self.assertEqual(lacking(FLAG.findall(spans[name]), usage), [])

    def test_a_name_that_does_not_exist_is_caught(self):
        for line, name in (
            ("scripts/tests --all", "scripts/tests"),
            ("scripts/test --every", "--every"),
            ("A=b scripts/bench sped --quick", "sped"),
            ("pannier generate | pannier replay - --lve", "--lve"),
            ("pannier advice access.log", "advice"),
            ("sudo apt-get install g++ liblz4", "liblz4"),
            ("cmake -B build -DPANNIER_FAST=ON", "PANNIER_FAST"),
            ("mkdir build && cmake --build build --target pannier_prox", "pannier_prox"),
            ("build/pannier-proxy --port 80", "--port"),
            ("panier advise", "panier"),
        ):
            with self.subTest(line):
                self.assertEqual(unknown_in(line), [name])
