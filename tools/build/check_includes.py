#!/usr/bin/env python3
"""Checks that includes run one way, and that no two sources share a name.

A folder may include only the floors below it. A module is a .c file with the header of its name,
and no chain of includes may lead from a module back to itself.
"""

import graphlib
import re
import sys
from collections import Counter
from pathlib import Path

# From the ground up, as docs/architecture.md draws them.
FLOORS = ["core", "platform", "source", "digest", "cache", "signature", "stream", "deflate", "archive",
          "overlay", "extent", "n64", "format", "identify", "update", "fs", "diff", "install", "adapter"]


def includes(path: Path) -> list[str]:
    return re.findall(r'^\s*#\s*include "([^"]+)"', path.read_text(encoding="utf-8"), re.M)


def circle_in(graph: dict[str, set[str]], what: str) -> list[str]:
    try:
        graphlib.TopologicalSorter({node: needs - {node} for node, needs in graph.items()}).prepare()
    except graphlib.CycleError as error:
        return [f"these {what} use one another: {' <- '.join(error.args[1])}"]
    return []


def find_problems(root: Path) -> list[str]:
    problems: list[str] = []
    modules: dict[str, set[str]] = {}
    folders: dict[str, set[str]] = {}
    paths = sorted(path for top in ("src", "tools") for path in (root / top).rglob("*.[ch]"))
    for path in paths:
        top, floor = path.relative_to(root).parts[:2]
        if top == "src" and floor not in FLOORS:
            problems.append(f"{path}: src/{floor} is not one of the floors")
            continue
        for name in includes(path):
            is_shared = top == "tools" and name.split("/")[0] in ("core", "platform", "signature")
            target = root / ("src" if is_shared else top) / name
            if not target.is_file():
                problems.append(f"{path}: {name} is not a path from {top}/")
            elif top == "src" and name.split("/")[0] in FLOORS[FLOORS.index(floor) + 1 :]:
                problems.append(f"{path}: {name} lies on a higher floor")
            modules.setdefault(str(path.with_suffix("")), set()).add(str(target.with_suffix("")))
            # The file that ties a folder's subfolders together is the one that may look into them.
            if path.parent not in target.parent.parents:
                folders.setdefault(str(path.parent), set()).add(str(target.parent))
    problems += [f"{count} sources are called {name}"
                 for name, count in Counter(path.name for path in paths).items() if count > 1]
    return problems + circle_in(modules, "modules") + circle_in(folders, "folders")


if __name__ == "__main__":
    sys.exit("\n".join(find_problems(Path(sys.argv[1] if sys.argv[1:] else "."))) or 0)
