"""From a file to rows of cells. Nothing is known yet of what they mean."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections import Counter
from contextlib import suppress
from typing import Any, NamedTuple, TypeAlias

from phylowidgets.core.errors import PhyloError, listing, suggest
from phylowidgets.core.memory import require_memory

from ..messages import notice
from ..text import Source, load_text, read_source

Cell: TypeAlias = str | float  # Only a spreadsheet says that a cell is a number.

_SEPARATORS = "\t;|,"  # Of two that fit equally, the earlier is less likely to stand within a value.
_SAMPLE = 100_000
_BYTES_PER_CELL = 400


class Row(NamedTuple):
    line: int
    cells: list[Cell]

    @property
    def filled(self) -> int:
        return sum(cell != "" for cell in self.cells)


def read_rows(source: Source, *, sheet: str | None, separator: str | None, encoding: str | None) -> list[Row]:
    """Those that are not empty, with the blanks around each cell removed."""
    content = read_source(source, memory_per_byte=40)
    if isinstance(content, bytes) and content.startswith(b"PK\x03\x04"):
        rows = _of_workbook(content, sheet)
    elif isinstance(content, bytes) and content.startswith(b"\xd0\xcf\x11\xe0"):
        raise PhyloError(
            "This is an old or a protected Excel file. Save it as .xlsx without a password, or as CSV."
        )
    elif sheet is not None:
        raise PhyloError("This is text, which has no sheets. Leave out sheet=.")
    else:
        text, guessed = load_text(io.StringIO(content) if isinstance(content, str) else content, encoding)
        if guessed and (word := re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text)):
            notice(
                f"It is not UTF-8, and was read as Windows-1252. If {word[0]!r} is wrong, name its encoding=."
            )
        rows = _of_text(text, separator)
    return [row for row in rows if row.filled]


def _of_text(text: str, separator: str | None) -> list[Row]:
    if declared := re.match(r'(?i)"?sep=(.)"?\n', text):  # Excel's way to name it.
        text, separator = "\n" + text[declared.end() :], separator or declared[1]
    if separator is None:
        sample = text[:_SAMPLE].rpartition("\n")[0] if len(text) > _SAMPLE else text
        fits = {each: _fit(sample, each) for each in _SEPARATORS}
        separator = max(fits, key=fits.__getitem__) if any(fits.values()) else " "
    if len(separator) != 1 or separator in '"\n\r':
        raise PhyloError(f"The separator is one character, such as ',' or '\\t', not {separator!r}.")
    if separator == " ":
        text = re.sub(r"(?m) +$", "", text)
    reader, rows = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True), []
    line = 1
    try:
        for cells in reader:
            rows.append(Row(line, [cell.strip() for cell in cells]))
            line = reader.line_num + 1
    except csv.Error:
        raise PhyloError(
            f"The row at line {line} has a quotation mark that is not closed at the end of its value. Remove it, or "
            "save the table again from a spreadsheet."
        ) from None
    return rows


def _fit(sample: str, separator: str) -> int:
    """How many rows it cuts into the same number of cells, if that is two or more."""
    widths = Counter[int]()
    with suppress(csv.Error):
        for row in csv.reader(io.StringIO(sample), delimiter=separator, skipinitialspace=True, strict=True):
            widths[len(row)] += len(row) > 1
    return max(widths.values(), default=0)


def _of_workbook(content: bytes, sheet: str | None) -> list[Row]:
    import openpyxl

    mend = "Save the sheet as CSV."
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            require_memory(20 * sum(member.file_size for member in archive.infolist()), "This workbook", mend)
        with warnings.catch_warnings():  # It warns of styles and rules, which play no part here.
            warnings.filterwarnings("ignore", module="openpyxl")
            book = openpyxl.load_workbook(io.BytesIO(content), data_only=True, keep_links=False)
    except PhyloError:
        raise
    except Exception as error:  # A damaged workbook can fail in any way.
        raise PhyloError(
            f"This is no Excel workbook, or it is damaged ({error}). Save it as .xlsx or CSV."
        ) from None
    sheets = {each.title: each for each in book.worksheets if each.max_row > 1 or each.title == sheet}
    if sheet is not None and sheet not in sheets:
        raise PhyloError(f"There is no sheet {sheet!r}. {suggest(sheet, book.sheetnames)}")
    if not sheets:
        return []
    chosen = sheets[sheet] if sheet else max(sheets.values(), key=lambda each: each.sheet_state == "visible")
    if sheet is None and len(sheets) > 1:
        notice(f"Of the sheets {listing(sheets)}, {chosen.title!r} was read. Choose another with sheet=.")
    require_memory(_BYTES_PER_CELL * chosen.max_row * chosen.max_column, "This sheet", mend)
    rows = [
        Row(line, [_value(cell) for cell in cells]) for line, cells in enumerate(chosen.iter_rows(), start=1)
    ]
    for merged in chosen.merged_cells.ranges:  # Down a column, one value stands for all the rows.
        for row in rows[merged.min_row : merged.max_row] if merged.min_col == merged.max_col else ():
            row.cells[merged.min_col - 1] = rows[merged.min_row - 1].cells[merged.min_col - 1]
    return rows


def _value(cell: Any) -> Cell:
    value = cell.value
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value).strip()
    if re.fullmatch("00+", cell.number_format) and value == int(value):  # It is shown as 007.
        return f"{int(value):0{len(cell.number_format)}d}"
    return float(value)
