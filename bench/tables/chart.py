"""Draws a table's panels of horizontal bars, as one small SVG."""

from collections.abc import Iterator, Sequence
from html import escape

from .report import Bar, Panel

WIDTH = 720
LABELS_END = 230
BARS_START, BARS_END = 240, 600
LINE = 18
# They stay apart for the colour-blind, and a miss is also named in words.
OURS, BEHIND, RIVAL, INK = "#0072b2", "#d55e00", "#a0a0a0", "#222"


def text(x: float, y: float, words: str, attributes: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}"{attributes}>{escape(words)}</text>'


def colour(bar: Bar) -> str:
    if bar.rival:
        return RIVAL
    return OURS if (bar.bound.met_by(bar.value) if bar.bound else bar.value >= 0) else BEHIND


def draw_panel(panel: Panel, top: int) -> Iterator[str]:
    # Every scale includes zero, so that lengths compare.
    marks = [0, *(bar.value for bar in panel.bars)]
    marks += [bar.bound.limit for bar in panel.bars if bar.bound]
    low, span = min(marks), (max(marks) - min(marks)) or 1

    def x_of(value: float) -> float:
        return BARS_START + (value - low) / span * (BARS_END - BARS_START)

    yield text(10, top, panel.title, ' font-weight="bold"')
    for line, bar in enumerate(panel.bars, 1):
        y = top + line * LINE
        left, right = sorted([x_of(0), x_of(bar.value)])
        missed = " missed" if bar.bound and not bar.bound.met_by(bar.value) else ""
        yield text(LABELS_END, y, bar.label, ' text-anchor="end"')
        yield f'<path d="M{left:.0f} {y - 10}H{right + 1:.0f}v12H{left:.0f}" fill="{colour(bar)}"/>'
        if bar.bound:
            yield f'<path d="M{x_of(bar.bound.limit):.0f} {y - 12}h2v16h-2"/>'
        yield text(BARS_END + 12, y, panel.form.format(bar.value) + missed)


def draw(title: str, panels: Sequence[Panel]) -> str:
    shapes: list[str] = []
    y = LINE + 4
    for panel in panels:
        shapes += draw_panel(panel, y)
        y += (len(panel.bars) + 2) * LINE
    if any(bar.bound for panel in panels for bar in panel.bars):
        shapes.append(text(10, y - 4, "A black mark is a target.", ' font-style="italic"'))
        y += LINE
    size = f'width="{WIDTH}" height="{y - LINE // 2}"'
    head = [
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="12" '
        f'fill="{INK}">',
        f"<title>{escape(title)}</title>",
        f'<rect {size} fill="#fff"/>',
    ]
    return "\n".join([*head, *shapes, "</svg>\n"])
