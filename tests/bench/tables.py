"""Markdown tables of figures, in two forms: with targets and verdicts, and without."""

import re

MIB = 1 << 20
VERDICT = re.compile(r" \([<>]= [^()]*\)")


def figure(value: float) -> str:
    return f"{value:.0f}" if value >= 100 else f"{value:.1f}" if value >= 10 else f"{value:.2f}"


def duration(seconds: float) -> str:
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "us")
    return f"{figure(seconds * scale)} {unit}"


def memory(size: float) -> str:
    return f"{figure(size / MIB)} MiB"


class Tables:
    """Prints each line as it comes, and keeps it for the form without targets."""

    def __init__(self) -> None:
        self.misses = 0
        self._lines: list[str] = []

    def say(self, text: str) -> None:
        print(text, flush=True)
        self._lines.append(text)

    def table(self, title: str, *columns: str) -> None:
        self.say(f"\n### {title}\n\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}")

    def row(self, *cells: str) -> None:
        self.say(f"| {' | '.join(cells)} |")

    def against(self, value: float, target: float, at_least: bool = False, text: str = "") -> str:
        """A figure with its target and verdict. `text` shows the figure some other way."""
        is_met = value >= target if at_least else value <= target
        self.misses += not is_met
        bound = f"{'>=' if at_least else '<='} {target:,.10g}"
        return f"{text or figure(value)} ({bound}{'' if is_met else ', MISSED'})"

    def without_targets(self) -> str:
        return "".join(VERDICT.sub("", line) + "\n" for line in self._lines)
