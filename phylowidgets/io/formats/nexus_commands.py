"""Cuts NEXUS text into commands, minding quotes and nested comments."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from phylowidgets.core.trees.newick_notes import comment_end

from ...core.errors import PhyloError
from ..messages import notice

START = re.compile(r"(?i)\s*#\s?nexus")
QUOTED = r"'(?:[^']++|'')*+'"
_MARK = re.compile(r"[\[';]")
_QUOTED = re.compile(QUOTED)
_WORD = re.compile(rf"""{QUOTED}|"[^"]*+"|[=,]|[^\s=,]+""")
_SETTING = re.compile(rf"(?i:mixed)\s*+\([^()]*+\)|{_WORD.pattern}")
_IN_NAME = re.compile(r"[\w.|-]{2}")
_IN_WORD = "\0"  # Holds the place of a comment inside a word. No text has it.
_KEYWORD = re.compile(r"\s*(\w*)")


class Command(NamedTuple):
    block: str
    keyword: str
    body: str  # What follows the keyword, with each comment turned to as many spaces.
    start: int  # Where the body is in the file's text.
    line: int
    opening: int = 0  # Where its block begins, which tells two blocks of one kind apart.
    joined: str | None = None  # The body with its words whole, if a comment stands inside one.

    @property
    def words(self) -> list[str]:
        return _WORD.findall(self.body)

    @property
    def settings(self) -> dict[str, str]:
        """{'ntax': '6', 'interleave': ''} for 'NTAX = 6 INTERLEAVE'."""
        words, settings = [*_SETTING.findall(self.body), "", ""], {}
        for index, word in enumerate(words[:-2]):
            if word != "=" and words[index - 1] != "=":
                settings[word.lower()] = unquoted(words[index + 2]) if words[index + 1] == "=" else ""
        return settings


def unquoted(word: str) -> str:
    if len(word) > 1 and word[0] == word[-1] and word[0] in "'\"":
        return word[1:-1].replace("''", "'")
    return word


def commands(text: str, *, notice_open_end: bool = False) -> Iterator[Command]:
    header = START.match(text)
    block, line, counted, opening = "", 1, 0, 0
    for start, marked in _statements(text, header.end() if header else 0):
        plain = marked.replace(_IN_WORD, " ")
        keyword = _KEYWORD.match(plain)
        assert keyword is not None
        line += text.count("\n", counted, start + keyword.end())
        counted = start + keyword.end()
        command = Command(block, keyword[1].lower(), plain[keyword.end() :], counted, line, opening)
        if _IN_WORD in marked and command.keyword in ("taxlabels", "translate", "matrix"):
            joined = re.sub(r"\S+", _closed_up, marked[keyword.end() :])
            # In a matrix, some programs put a comment and nothing else between a name and its sequence.
            command = command._replace(
                joined=joined, body=command.body if command.keyword == "matrix" else joined
            )
        if command.keyword == "begin" or (not block and re.search(r"(?i)\bbegin\s+\w+\s*$", plain)):
            block, opening = plain.split()[-1].lower(), start
        elif command.keyword in ("end", "endblock"):
            block = ""
        else:
            yield command
    if block and notice_open_end:
        notice(f"The {block.upper()} block has no 'END;', so the file may be cut off or still being written.")


def _statements(text: str, start: int) -> Iterator[tuple[int, str]]:
    pieces: list[str] = []
    copied = position = start
    while mark := _MARK.search(text, position):
        at, position = mark.span()
        if mark[0] == ";":
            yield start, "".join(pieces) + text[copied:at]
            pieces, start, copied = [], position, position
        elif mark[0] == "[":
            position = comment_end(text, at, len(text)) or _never_closes("comment", text, at)
            inside = _IN_NAME.fullmatch(text[at - 1 : at] + text[position : position + 1])
            pieces += text[copied:at], (_IN_WORD if inside else " ") * (position - at)
            copied = position
        elif not text[at - 1].isalnum():  # An apostrophe inside a word opens no quote.
            quoted = _QUOTED.match(text, at)
            position = quoted.end() if quoted else _never_closes("quote", text, at)
    rest = "".join(pieces) + text[copied:]
    if rest.strip().lower() in ("end", "endblock"):
        yield start, rest
    elif rest.strip():
        _never_closes(f"command {rest.split()[0][:20]!r}", text, start + len(rest) - len(rest.lstrip()))


def _closed_up(word: re.Match[str]) -> str:
    """A word without its comments, and as long as it was, so that positions stay true."""
    return word[0].replace(_IN_WORD, "").ljust(len(word[0]))


def _never_closes(thing: str, text: str, at: int) -> int:
    line = text.count("\n", 0, at) + 1
    raise PhyloError(
        f"The {thing} on line {line} never ends, so the file looks cut off. If it is whole, add the closing "
        "mark."
    )


def quoted(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z][\w.]*", name, re.ASCII) else "'" + name.replace("'", "''") + "'"
