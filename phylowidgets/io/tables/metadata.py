"""`pw.read_metadata`: a table with a row for each taxon."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any, Literal

from phylowidgets.core.errors import PhyloError, listing, suggest
from phylowidgets.core.names import one_or_many, unmatched

from ..messages import about, notice
from ..text import Source, name_of
from .cells import Cell, Row, read_rows
from .values import as_text, typed

if TYPE_CHECKING:
    import pandas as pd

_MOST_TITLE_ROWS = 30
_FIGURES = re.compile(r"[-+]?[0-9][-+0-9.,/: eE]*")
# The likelier first. Species and strains are often there to replace the names in a figure.
_NAME_WORDS = [
    re.compile(rf"(?i)#?(?:{words})(?:[ _.-]?(?:name|id|label))?s?")
    for words in (
        "tip|taxon|taxa|label|leaf",
        "name|id|sample|sequence|seq",
        "accession|isolate|strain|specimen",
    )
]


def read_metadata(
    source: Source,
    tips: Any = None,
    *,
    names: str | None = None,
    header: int | None = None,
    sheet: str | None = None,
    separator: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
) -> "pd.DataFrame":
    """Read a table about the taxa, from CSV, TSV or xlsx, as a DataFrame that is indexed by their names.

    Names stay exactly as they are written, so 007 is not 7. All but `source` is found from the file if it is not given.

    Args:
        tips: a tree, an alignment, a fit or a list of names. The column that matches them best is then taken for the
            names, and a warning lists what does not match.
        names: the heading of the column of names.
        header: the line of the headings, from 1, or 0 if there are none.
        sheet: which of a workbook's to read.
        separator, decimal: the character between the cells, and that before the decimals.
        encoding: for text that is not UTF-8, UTF-16 or Windows-1252.
    """
    import pandas as pd

    if decimal not in (None, ".", ","):
        raise PhyloError(f"decimal= is '.' or ',', not {decimal!r}.")
    known = [] if tips is None else one_or_many(getattr(getattr(tips, "tree", tips), "names", tips))
    with about(name_of(source)):
        rows = read_rows(source, sheet=sheet, separator=separator, encoding=encoding)
        headings, rows = _headed(rows, set(known), header)
        columns = _columns(headings, rows)
        key = _name_column(columns, set(known), names)
        index, kept = _row_of_each_name(columns, key, [row.line for row in rows])
        values = typed(
            {name: [own[i] for i in kept] for name, own in columns.items() if name != key}, decimal
        )
        if known and (mismatch := unmatched(known, index, "the table")):
            notice(mismatch)
    return pd.DataFrame(values, index=pd.Index(index, name="name" if key.startswith("column ") else key))


def _headed(rows: list[Row], tips: Collection[str], line: int | None) -> tuple[list[Cell], list[Row]]:
    """The headings, and the rows of data."""
    if not any(row.filled > 1 for row in rows):
        raise PhyloError("There is no table of two or more columns. If there should be, name its separator=.")
    if line == 0:
        return [""] * max(len(row.cells) for row in rows), rows
    if line is not None:
        if (at := next((at for at, row in enumerate(rows) if row.line == line), None)) is None:
            raise PhyloError(f"Line {line} is empty, so it cannot hold the headings. Lines count from 1.")
    else:
        at = _header_position(rows, tips)
        if at:
            notice(f"Line {rows[at].line} was taken for the headings, below a title. header= decides.")
        if any(as_text(cell) in tips for cell in rows[at].cells):
            notice("The first row names a tip, so the table was taken to have no headings. header= decides.")
            return [""] * max(len(row.cells) for row in rows[at:]), rows[at:]
    headings, body = rows[at].cells, [row for row in rows[at + 1 :] if row.cells != rows[at].cells]
    if not body:
        raise PhyloError("The table has headings and no rows. Check that it was saved in full.")
    if all(len(row.cells) == len(headings) + 1 for row in body) and any(row.cells[-1] != "" for row in body):
        notice(
            "Each row has one cell more than the headings. As R writes it, the first was taken to have none."
        )
        headings = ["", *headings]
    return headings, body


def _header_position(rows: list[Row], tips: Collection[str]) -> int:
    """The first row that spans the table. Its first heading may be blank, and so may a few others."""
    _, *others = sorted(
        {at for row in rows if row.filled > 1 for at, cell in enumerate(row.cells) if cell != ""}
    )
    length = Counter(len(row.cells) for row in reversed(rows) if row.filled > 1).most_common(1)[0][0]
    others = [column for column in others if column < length]

    def share(row: Row) -> float:
        return sum(column < len(row.cells) and row.cells[column] != "" for column in others) / max(
            len(others), 1
        )

    def is_words(row: Row) -> bool:
        return not any(_FIGURES.fullmatch(as_text(cell)) for cell in row.cells)

    for at, (row, below) in enumerate(pairwise(rows[: _MOST_TITLE_ROWS + 2])):
        if as_text(next(cell for cell in row.cells if cell != "")).endswith(
            ":"
        ):  # As in "Exported: | today".
            continue
        if share(row) == 1 or any(as_text(cell) in tips for cell in below.cells):
            return at
        could_be = (
            is_words(row)
            and below.line == row.line + 1
            and (share(row) >= 0.5 or row.filled == length - 1 > 1)
        )
        if could_be and not (share(below) == 1 and is_words(below)):
            return at
    return 0


def _columns(headings: list[Cell], rows: list[Row]) -> dict[str, list[Cell]]:
    for row in rows:
        if any(cell != "" for cell in row.cells[len(headings) :]):
            raise PhyloError(
                f"Line {row.line} has {len(row.cells)} cells, and the headings are {len(headings)}. A value may hold "
                "the separator: put it in double quotes. If the headings are on another line, name it with header=."
            )
    columns: dict[str, list[Cell]] = {}
    for at, heading in enumerate(map(as_text, headings)):
        cells = [row.cells[at] if at < len(row.cells) else "" for row in rows]
        if heading or any(cell != "" for cell in cells):
            name = " ".join(heading.split()) or f"column {at + 1}"
            if name in columns:
                notice(f"Two columns are headed {name!r}. The later is now '{name} ({at + 1})'.")
            columns[f"{name} ({at + 1})" if name in columns else name] = cells
    return columns


def _name_column(columns: dict[str, list[Cell]], tips: set[str], asked: str | None) -> str:
    if asked is not None:
        if asked not in columns:
            raise PhyloError(f"There is no column {asked!r}. {suggest(asked, columns)}")
        return asked

    def promise(heading: str) -> tuple[object, ...]:
        texts = [text for text in map(as_text, columns[heading]) if text]
        counts_rows = heading.startswith("column ") and texts in (
            [str(number) for number in range(first, first + len(texts))] for first in (0, 1)
        )
        by_word = next(
            (-rank for rank, words in enumerate(_NAME_WORDS) if words.fullmatch(heading)), -len(_NAME_WORDS)
        )
        distinct = len(set(texts)) > 0.9 * len(columns[heading])
        return len(tips.intersection(texts)), not counts_rows, by_word >= -1, distinct, by_word

    return max(columns, key=promise)


def _row_of_each_name(
    columns: dict[str, list[Cell]], key: str, lines: Sequence[int]
) -> tuple[list[str], list[int]]:
    """A row that only repeats an earlier one is left out."""
    rows, first, nameless = list(zip(*columns.values(), strict=True)), dict[str, int](), []
    for at, name in enumerate(map(as_text, columns[key])):
        if not name:
            nameless.append(lines[at])
        elif rows[earlier := first.setdefault(name, at)] != rows[at]:
            raise PhyloError(
                f"Lines {lines[earlier]} and {lines[at]} are both for {name!r}, in the column {key!r}, and differ. "
                "Keep one. If the names are in another column, give its heading as names=."
            )
    if nameless:
        notice(f"These lines have no name in the column {key!r}, and were left out: {listing(nameless)}.")
    return list(first), list(first.values())
