"""The README and the pages under docs/, taken apart as GitHub renders them."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]

FENCED = re.compile(r"^ *(```+|~~~+)(.*)\n((?:.*\n)*?) *\1 *$", re.MULTILINE)
SPAN = re.compile(r"`([^`]+)`")
HEADING = re.compile(r"^#+ +(.+)$", re.MULTILINE)
LINK = re.compile(r"\]\(([^)\s]+)|^\[[^]]+\]: +(\S+)", re.MULTILINE)


@dataclass
class Block:
    kind: str
    text: str
    place: str


class Page:
    def __init__(self, path: Path, text: str | None = None) -> None:
        text = path.read_text(encoding="utf-8") if text is None else text
        self.path = path
        self.name = path.relative_to(ROOT).as_posix()
        self.blocks = [
            Block(found[2].strip(), found[3], self._place(text, found.start()))
            for found in FENCED.finditer(text)
        ]
        self._prose = FENCED.sub("", text)

    def spans(self) -> list[str]:
        """The code within sentences and tables."""
        return [" ".join(span.split()).replace(r"\|", "|") for span in SPAN.findall(self._prose)]

    def links(self) -> list[str]:
        return [inline or defined for inline, defined in LINK.findall(SPAN.sub("", self._prose))]

    def anchors(self) -> set[str]:
        counts = Counter(
            re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-")
            for title in HEADING.findall(self._prose)
        )
        return {f"{name}-{i}" if i else name for name in counts for i in range(counts[name])}

    def _place(self, text: str, offset: int) -> str:
        line = text.count("\n", 0, offset) + 1
        return f"{self.name}:{line}"


README = Page(ROOT / "README.md")
PAGES = [README, *map(Page, sorted(ROOT.glob("docs/*.md")))]
