"""Finds and renames what a C file defines for itself alone, without preprocessing it.

It reads both sides of every #if, and expects the braces on each side to balance.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

# C keeps these kinds of names apart. Members, the fourth kind, are never renamed.
ORDINARY, TAG, MACRO = "ordinary", "tag", "macro"

COMMENT = r"/\*.*?\*/|//[^\n]*"
TOKEN = re.compile(rf"""(?P<skip>{COMMENT}|\\\n|^\#\s*include[^\n]*)
                        |"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|\d[\w.]*|\w+|->|\n|\S""", re.S | re.M | re.X)
AGGREGATES = {"struct", "union", "enum"}
# Words that take parentheses in a declaration, and are not what it declares.
SPECIFIERS = {"_Alignas", "__attribute__", "__declspec"}


class Name(NamedTuple):
    space: str
    word: str


class Token(NamedTuple):
    text: str
    start: int


def without_comments(text: str) -> str:
    return re.sub(COMMENT, " ", text, flags=re.S)


def split(text: str) -> tuple[list[Token], list[list[Token]]]:
    """The tokens of the code, and those of each preprocessor directive."""
    code: list[Token] = []
    directives: list[list[Token]] = []
    current = code
    for match in TOKEN.finditer(text):
        if match[0] == "\n":
            current = code
        elif not match["skip"]:
            if match[0] == "#" and current is code:
                current = []
                directives.append(current)
            current.append(Token(match[0], match.start()))
    return code, directives


def walk(tokens: list[Token]) -> Iterator[tuple[Token, list[str], list[str]]]:
    """Each token, with the brackets that enclose it and the two tokens on each side of it.

    A brace appears as "struct" or "enum" if it opens one, and offsetof's parenthesis as "offsetof".
    """
    words = ["", "", *(token.text for token in tokens), "", ""]
    enclosing: list[str] = []
    for i, token in enumerate(tokens):
        near = words[i : i + 5]
        if token.text in ")]}" and enclosing:
            enclosing.pop()
        yield token, enclosing, near
        if token.text == "{" and near[1] not in ")=" and AGGREGATES & set(near[:2]):
            enclosing.append("enum" if "enum" in near[:2] else "struct")
        elif token.text in "([{":
            enclosing.append(near[1] if near[1] in SPECIFIERS | {"offsetof"} else token.text)


def is_declared(enclosing: list[str], near: list[str]) -> bool:
    """Whether the middle word is what a declaration declares, given the brackets opened since it began."""
    if not near[2].isidentifier() or near[2] in SPECIFIERS or near[1] in {":", *AGGREGATES}:
        return False
    if enclosing == ["("]:  # a pointer to a function or to an array
        return near[:2] in (["(", "*"], ["*", "const"]) and near[3:] in ([")", "("], [")", "["])
    return not enclosing and (near[3] in {";", ",", "[", "=", ":"} or near[3] == "(" and near[4] != "*")


def private_names(text: str) -> Iterator[Name]:
    """The macros, tags, enumerators, types and static things that are defined outside any function."""
    code, directives = split(text)
    yield from (Name(MACRO, line[2].text) for line in directives if line[1].text == "define")
    is_private = awaits_name = is_function = False
    for token, enclosing, near in walk(code):
        if "{" in enclosing:
            continue
        if near[1] in AGGREGATES and near[3] == "{":
            yield Name(TAG, token.text)
        elif enclosing[-1:] == ["enum"] and near[1] in {"{", ","}:
            yield Name(ORDINARY, token.text)
        elif awaits_name and is_declared(enclosing, near):
            yield Name(ORDINARY, token.text)
            awaits_name = False
        elif not enclosing:
            if token.text == "{":
                is_function = near[1] == ")"
            if token.text in {"static", "typedef"}:
                is_private = awaits_name = True
            elif token.text == ",":
                awaits_name = is_private
            elif token.text == ";" or token.text == "}" and is_function:
                is_private = awaits_name = is_function = False


def is_member(enclosing: list[str], near: list[str]) -> bool:
    if near[1] in {".", "->"} or enclosing[-1:] == ["offsetof"] and near[1] == ",":
        return True
    if enclosing[-2:] == ["struct", "("]:
        return is_declared(["("], near)
    return enclosing[-1:] == ["struct"] and near[3] != "(" and is_declared([], near)


def rename(text: str, new_names: dict[Name, str]) -> str:
    """A local variable that shares a name is renamed with it, which does no harm."""
    code, directives = split(text)
    changes: dict[Token, str] = {}
    for tokens in [code, *(line[2:] for line in directives)]:
        for token, enclosing, near in walk(tokens):
            space = TAG if near[1] in AGGREGATES else "" if is_member(enclosing, near) else ORDINARY
            if new := new_names.get(Name(MACRO, token.text)) or new_names.get(Name(space, token.text)):
                changes[token] = new
    for token in sorted(changes, key=lambda token: -token.start):
        text = text[: token.start] + changes[token] + text[token.start + len(token.text) :]
    return text
