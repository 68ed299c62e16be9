"""Draws panels of bars as SVG. Each row of panels is one measure, and each column one workload."""

from typing import NamedTuple

COLUMNS = 3
LEFT, PANEL_WIDTH, LONGEST_BAR = 96, 250, 160
TITLE_HEIGHT, BAR_HEIGHT, GAP = 42, 18, 12


class Bar(NamedTuple):
    label: str
    value: float
    text: str


class Panel(NamedTuple):
    measure: str
    workload: str
    bars: list[Bar]  # ours first


def text(x: float, y: float, words: str, style: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}"{style and " " + style}>{words}</text>'


def draw_panel(panel: Panel, column: int, top: int) -> list[str]:
    left, values = LEFT + column * PANEL_WIDTH, [bar.value for bar in panel.bars]
    parts = [text(left, top + 35, panel.workload, 'fill="#666"')]
    if column == 0:
        parts.append(text(10, top + 18, panel.measure, 'font-weight="bold" font-size="14"'))
    for index, bar in enumerate(panel.bars):
        y, width = top + TITLE_HEIGHT + BAR_HEIGHT * index, max(1, LONGEST_BAR * bar.value / max(values))
        colour = "#b8bec6" if index else "#1f6fd0"
        parts.append(f'<rect x="{left}" y="{y}" width="{width:.0f}" height="14" fill="{colour}"/>')
        parts.append(text(left + width + 5, y + 11, bar.text, 'font-weight="bold"' * (bar.value == min(values))))
        if column == 0:
            parts.append(text(LEFT - 8, y + 11, bar.label, 'text-anchor="end"'))
    return parts


def draw(panels: list[Panel]) -> str:
    row_height = TITLE_HEIGHT + BAR_HEIGHT * len(panels[0].bars) + GAP
    bottom = row_height * len(panels) // COLUMNS
    parts = [f'<svg xmlns="http://www.w3.org/2000/svg" width="{LEFT + COLUMNS * PANEL_WIDTH}" '
             f'height="{bottom + 22}" font-family="sans-serif" font-size="12">',
             '<rect width="100%" height="100%" fill="white"/>']
    for index, panel in enumerate(panels):
        parts += draw_panel(panel, index % COLUMNS, index // COLUMNS * row_height)
    parts.append(text(10, bottom + 12, "Shorter is better, and the best figure is bold. Each panel has its own "
                      "scale.", 'fill="#666"'))
    return "\n".join(parts + ["</svg>\n"])
