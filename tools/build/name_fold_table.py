#!/usr/bin/env python3
"""Prints src/core/name_fold_table.h, from the Unicode data that comes with Python."""

import textwrap
import unicodedata

# Up to the end of the kana, and then the full-width Latin letters. Hangul needs no table.
CODES = [*range(0x80, 0x3100), *range(0xFF21, 0xFF3B)]


def lower(code: int) -> int:
    lowered = chr(code).lower()
    return ord(lowered) if len(lowered) == 1 else code


def capitals() -> list[list[int]]:
    runs: list[list[int]] = []
    for code in (code for code in CODES if lower(code) != code):
        if runs:
            first, last, step, small = runs[-1]
            if lower(code) - code == small - first and code - last in ((1, 2) if first == last else (step,)):
                runs[-1] = [first, code, code - last, small]
                continue
        runs.append([code, code, 1, lower(code)])
    return runs


def compositions() -> list[list[int]]:
    parts = {code: unicodedata.decomposition(chr(code)).split() for code in CODES if lower(code) == code}
    return [[code, *(int(part, 16) for part in [*pair, "0"][:2])]
            for code, pair in parts.items() if pair and not pair[0].startswith("<")]


def table(name: str, rows: list[list[int]]) -> str:
    cells = " ".join("{" + ",".join(str(number) for number in row) + "}," for row in rows)
    body = textwrap.fill(cells, 100, initial_indent="    ", subsequent_indent="    ")
    return f"static const uint16_t {name}[][{len(rows[0])}] = {{\n{body}\n}};"


if __name__ == "__main__":
    print(f"""/* Written by tools/build/name_fold_table.py from Unicode {unicodedata.unidata_version}. */
#ifndef VF_NAME_FOLD_TABLE_H
#define VF_NAME_FOLD_TABLE_H

#include <stdint.h>

/* clang-format off */
/* The first and the last of a run of capitals, the step between them, and the first's small form. */
{table("vf_capitals", capitals())}

/* A character, and the two that it decomposes into; the second may be 0. */
{table("vf_compositions", compositions())}
/* clang-format on */

#endif""")
