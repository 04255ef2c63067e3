"""Takes shell blocks apart, without running them."""

import re
import shlex
from dataclasses import dataclass, field

from pages import Block

OPERATOR = re.compile(r"[|&;()]+")
ASSIGNMENT = re.compile(r"[A-Z_]+=.*")


@dataclass
class Line:
    text: str
    shown: list[str] = field(default_factory=list)  # What the page says that it prints.


def lines_of(block: Block) -> list[Line]:
    """Those of an `sh` block, or those behind the prompts of a `console` block."""
    lines: list[Line] = []
    for text in filter(str.strip, block.text.replace("\\\n", " ").splitlines()):
        if block.kind == "sh" or text.startswith("$ "):
            lines.append(Line(text.removeprefix("$ ")))
        else:
            lines[-1].shown.append(text)
    return lines


def commands_of(line: str) -> list[list[str]]:
    """The words of each simple command, from its program's name on."""
    words = shlex.shlex(line, posix=True, punctuation_chars=True)
    words.whitespace_split = True
    commands: list[list[str]] = [[]]
    for word in words:
        if OPERATOR.fullmatch(word):
            commands.append([])
        elif commands[-1] or not (word == "sudo" or ASSIGNMENT.fullmatch(word)):
            commands[-1].append(word)
    return [command for command in commands if command]


def value_of(flag: str, words: list[str]) -> str | None:
    return words[words.index(flag) + 1] if flag in words[:-1] else None
