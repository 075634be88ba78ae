"""Draws a path as the workbench does, in SVG that needs no script and no style sheet."""

import math
import re
import textwrap
from html import escape
from itertools import accumulate

MAX_EDGES = 24
BOX_HEIGHT, LINE_HEIGHT, RISE = 14, 16, 40
LINE_CHARACTERS, MAX_LINES = 20, 3
# No font is at hand to measure with, so this is generous.
CHARACTER_WIDTH = 7.4
UP, DOWN, MUTED = "#2f6fde", "#c2570c", "#8a93a0"


def draw(nodes: list[str], edges: list[tuple[str, bool]]) -> str:
    """`edges` has the name of each predicate, and whether it is walked backwards."""
    left_out = len(edges) - MAX_EDGES
    edges, boxes = edges[:MAX_EDGES], [_wrap(node) for node in nodes[: MAX_EDGES + 1]]
    names = [" ".join(_wrap(name)) for name, _ in edges]
    levels = list(accumulate((-1 if inverse else 1 for _, inverse in edges), initial=0))
    widths = [max(map(len, lines)) * CHARACTER_WIDTH + 22 for lines in boxes]
    height = max(map(len, boxes)) * LINE_HEIGHT + BOX_HEIGHT
    # Two boxes of one level are at least two edges apart, and so are two names of edges.
    run = max([max(widths) / 2 + 10] + [len(name) * CHARACTER_WIDTH for name in names])
    xs = [max(widths) / 2 + 8 + index * run for index in range(len(boxes))]
    ys = [height / 2 + 8 + (max(levels) - level) * (height + RISE) for level in levels]
    right, bottom = xs[-1] + xs[0], max(ys) + height / 2 + 8

    parts = [
        f'<path d="M0 {y}H{right:.0f}" stroke="{MUTED}" opacity=".4" stroke-dasharray="3 5"/>'
        for y in sorted(set(ys))
    ]
    for index, (name, (_, inverse)) in enumerate(zip(names, edges)):
        # The arrow points as the triple does, from subject to object, which is always upwards.
        low, high = (index + 1, index) if inverse else (index, index + 1)
        lean = (xs[high] - xs[low]) * min(0.2, min(widths[low], widths[high]) / run / 3)
        start, end = (
            (xs[low] + lean, ys[low] - height / 2),
            (xs[high] - lean, ys[high] + height / 2),
        )
        parts.append(_edge(start, end, name, inverse))
    for index, lines in enumerate(boxes):
        colour = UP if index == 0 else DOWN if index == len(nodes) - 1 else MUTED
        parts.append(_box(xs[index], ys[index], widths[index], height, lines, colour))
    if left_out > 0:
        bottom += LINE_HEIGHT
        parts.append(_text(xs[0], bottom - 10, f"{left_out:,} more edges", MUTED))
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{right:.0f}" height="{bottom:.0f}" '
        'role="img" font-family="system-ui,sans-serif" font-size="13" text-anchor="middle">'
        f'<rect width="100%" height="100%" rx="8" fill="#fff"/>{"".join(parts)}</svg>'
    )


def _wrap(text: str) -> list[str]:
    # XML cannot hold control characters, even escaped.
    text = re.sub("[\0-\x1f\ufffe\uffff]", " ", text[:200])
    return textwrap.wrap(text, LINE_CHARACTERS, max_lines=MAX_LINES, placeholder="…") or [""]


def _edge(start: tuple[float, float], end: tuple[float, float], name: str, inverse: bool) -> str:
    (x1, y1), (x2, y2), colour = start, end, DOWN if inverse else UP
    angle = math.degrees(math.atan2(y2 - y1, x2 - x1))
    dashes = ' stroke-dasharray="5 3"' if inverse else ""
    return (
        f'<path d="M{x1:.0f} {y1}L{x2:.0f} {y2}" stroke="{colour}" stroke-width="1.7"{dashes}/>'
        f'<path d="M0 0l-10 4.5v-9z" fill="{colour}" '
        f'transform="translate({x2:.0f} {y2}) rotate({angle:.0f})"/>'
        '<g font-size="11" stroke="#fff" stroke-width="5" paint-order="stroke">'
        f"{_text((x1 + x2) / 2, (y1 + y2) / 2, name, colour)}</g>"
    )


def _box(x: float, y: float, width: float, height: float, lines: list[str], colour: str) -> str:
    top = y - (len(lines) - 1) * LINE_HEIGHT / 2
    texts = (_text(x, top + row * LINE_HEIGHT, line, "#1c222b") for row, line in enumerate(lines))
    return (
        f'<rect x="{x - width / 2:.0f}" y="{y - height / 2}" width="{width:.0f}" height="{height}" '
        f'rx="8" fill="#f4f6f9" stroke="{colour}"/>{"".join(texts)}'
    )


def _text(x: float, y: float, text: str, colour: str) -> str:
    return f'<text x="{x:.0f}" y="{y + 4}" fill="{colour}">{escape(text)}</text>'
