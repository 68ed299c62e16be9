"""Draws ratios as an SVG bar chart on a logarithmic axis."""

import math
from typing import NamedTuple

LEFT, WIDTH, ROW, TOP = 230, 480, 20, 56
LARGEST = 300


class Bar(NamedTuple):
    label: str
    ratio: float


def position(ratio: float) -> float:
    return LEFT + WIDTH * math.log(min(max(ratio, 0.5), LARGEST) * 2) / math.log(LARGEST * 2)


def text(x: float, y: float, words: str, anchor: str = "start") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}">{words}</text>'


def draw(bars: list[Bar]) -> str:
    bottom = TOP + ROW * len(bars)
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{LEFT + WIDTH + 40}" '
        f'height="{bottom + 12}" font-family="sans-serif" font-size="12">',
        '<rect width="100%" height="100%" fill="white"/>',
        text(12, 20, "Time as a multiple of pread on the patched file."),
    ]
    for tick in (1, 3, 10, 30, 100, 300):
        x = position(tick)
        parts.append(f'<path d="M{x:.0f} {TOP - 6}V{bottom}" stroke="#ddd"/>')
        parts.append(text(x, TOP - 10, f"{tick}x", "middle"))
    for index, bar in enumerate(bars):
        y, end = TOP + ROW * index, position(bar.ratio)
        parts.append(text(LEFT - 8, y + 12, bar.label, "end"))
        parts.append(f'<rect x="{LEFT}" y="{y}" width="{end - LEFT:.0f}" height="15" fill="#b9d3ee"/>')
        parts.append(text(LEFT + 4, y + 12, f"{bar.ratio:.2f}" if bar.ratio < 10 else f"{bar.ratio:.0f}"))
    return "\n".join(parts + ["</svg>\n"])
