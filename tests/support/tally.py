"""Adds up the stages of `tools/dev test`, and fails if any test did.

Each stage leaves NAME.status, and NAME.json if it got as far as running tests: one line of Meson's
log for each test program. A program prints "N passed, N failed", and "skipped: WHY" for each test
that it left out. One that prints no count is one test.
"""

import json
import re
import sys
from pathlib import Path


def tally(folder: Path) -> tuple[int, list[str], list[str]]:
    passed = 0
    failed: list[str] = []
    skipped: dict[str, set[str]] = {}
    for status in sorted(folder.glob("*.status")):
        log = status.with_suffix(".json")
        failed_before = len(failed)
        for run in map(json.loads, log.read_text().splitlines() if log.exists() else []):
            name, output = run["name"].split(" / ")[-1], run.get("stdout", "")
            counts = re.findall(r"^(\d+) passed, (\d+) failed$", output, re.M)
            passes, failures = map(int, counts[-1]) if counts else (int(run["result"] == "OK"), 0)
            passed += passes
            if run["result"] not in ("OK", "SKIP"):
                failed += [f"{name}, in the stage {status.stem}"] * max(failures, 1)
            reasons = set(re.findall(r"^skipped: (.*)", output, re.M))
            if run["result"] == "SKIP" and not reasons:
                reasons = {"it gave no reason"}
            # What one build leaves to another was not skipped.
            skipped[name] = skipped.get(name, reasons) & reasons
        if status.read_text().strip() != "0" and len(failed) == failed_before:
            failed.append(f"the stage {status.stem}")
    return passed, failed, [f"{name}: {why}" for name in sorted(skipped) for why in sorted(skipped[name])]


def main(folder: Path) -> int:
    passed, failed, skipped = tally(folder)
    for line in [*(f"Skipped {what}" for what in skipped), *(f"Failed: {what}" for what in dict.fromkeys(failed))]:
        print(line)
    print(f"{passed} passed, {len(failed)} failed, {len(skipped)} skipped")
    return 1 if failed or not passed else 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
