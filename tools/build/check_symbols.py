#!/usr/bin/env python3
"""Holds the compiled sources to the floors, as check_includes.py holds their includes.

usage: check_symbols.py BUILD-FOLDER

An include shows neither a call to a public function nor a row of a table, but the linker's names do.
"""

import json
import subprocess
import sys
from pathlib import Path

from check_includes import FLOORS, circle_in


def objects_of_src(build: Path) -> dict[Path, Path]:
    """Each source's path from src/, and its object in the libraries that keep their internal names."""
    src = Path("src").resolve()
    commands = json.loads((build / "compile_commands.json").read_text(encoding="utf-8"))
    return {(build / command["file"]).resolve().relative_to(src): build / command["output"]
            for command in commands if "-unsealed" in command["output"]}


def symbols(path: Path, which: str) -> list[str]:
    return subprocess.check_output(["nm", "--extern-only", "--format=just-symbols", which, path], text=True).split()


def find_problems(build: Path) -> list[str]:
    objects = objects_of_src(build)
    if not objects:
        return [f"{build} has no objects to check"]
    homes = {name: source for source, path in objects.items() for name in symbols(path, "--defined-only")}
    problems: list[str] = []
    uses: dict[str, set[str]] = {}
    for source, path in objects.items():
        for name in homes.keys() & symbols(path, "--undefined-only"):
            uses.setdefault(str(source), set()).add(str(homes[name]))
            if FLOORS.index(homes[name].parts[0]) > FLOORS.index(source.parts[0]):
                problems.append(f"src/{source}: {name} lies on a higher floor, in {homes[name]}")
    return sorted(problems) + circle_in(uses, "sources")


if __name__ == "__main__":
    sys.exit("\n".join(find_problems(Path(sys.argv[1]))) or 0)
