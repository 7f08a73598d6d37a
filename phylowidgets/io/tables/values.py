"""Which columns hold numbers, and how those are written."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..messages import notice
from .cells import Cell

_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "<na>"}
_NO_NUMBER = _MISSING | {"-", "–", "—", "?", ".", "nd", "n.d.", "none", "unknown"}
_OTHER_MARK = {".": ",", ",": "."}
_NUMBER = {
    mark: re.compile(
        rf"[-+−]?(?:(?:0|[1-9][0-9]{{0,14}}|[1-9][0-9]{{0,2}}(?:[{other} \u00a0\u202f'’][0-9]{{3}})+)"
        rf"(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][-+]?[0-9]{{1,2}})?"
    )
    for mark, other in _OTHER_MARK.items()
}
_GUARDED = re.compile(r"'(?=[-=+@])")  # `write_table` puts it before what a spreadsheet would run.


def as_text(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell[1:] if _GUARDED.match(cell) else cell
    return f"{cell:.15g}"


def typed(columns: Mapping[str, Sequence[Cell]], decimal: str | None) -> dict[str, Any]:
    """Each column as an array of numbers or a list of text. A code such as 007 is text."""
    readings = {
        name: {mark: numbers for mark in decimal or ".," if (numbers := _numbers(cells, mark)) is not None}
        for name, cells in columns.items()
    }
    certain = {mark for own in readings.values() if len(own) == 1 for mark in own}
    result: dict[str, Any] = {}
    for name, own in readings.items():
        if len(own) == 2 and not np.array_equal(own["."], own[","], equal_nan=True):
            example = next(
                cell for cell in columns[name] if isinstance(cell, str) and re.search("[0-9][.,]", cell)
            )
            if len(certain) == 1 or ("." in example and not certain):
                (mark,) = certain or "."
                own = {mark: own[mark]}
            else:
                notice(
                    f"In the column {name!r}, {example} could have decimals or thousands, so it was kept as text. Say "
                    "which mark is for decimals, with decimal=',' or decimal='.'."
                )
                result[name] = _texts(columns[name])
                continue
        if not own:
            _notice_strays(name, columns[name], decimal)
        result[name] = _whole_if_possible(next(iter(own.values()))) if own else _texts(columns[name])
    return result


def _numbers(cells: Sequence[Cell], mark: str) -> Any:
    numbers = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        if not isinstance(cell, str):
            numbers[row] = cell
        elif _NUMBER[mark].fullmatch(cell):
            numbers[row] = float(re.sub(rf"[^-+0-9eE{mark}]", "", cell.replace("−", "-")).replace(",", "."))
        elif cell.casefold() not in _NO_NUMBER:
            return None
    return None if np.isnan(numbers).all() else numbers


def _whole_if_possible(numbers: Any) -> Any:
    is_whole = (numbers == numbers.round()).all() and np.abs(numbers).max() < 2**53
    return numbers.astype(np.int64) if is_whole else numbers


def _texts(cells: Sequence[Cell]) -> list[str | None]:
    texts = list(map(as_text, cells))
    # Among codes of two capitals, NA is North America, Namibia or neuraminidase.
    others = {text for text in texts if text.casefold() not in _MISSING}
    are_codes = sum(bool(re.fullmatch("[A-Z]{2}", text)) for text in others) > len(others) / 2
    return [text if text in others or (are_codes and text == "NA") else None for text in texts]


def _notice_strays(name: str, cells: Sequence[Cell], decimal: str | None) -> None:
    written = [as_text(cell) for cell in cells if as_text(cell).casefold() not in _NO_NUMBER]
    strays = min(
        ([text for text in written if not _NUMBER[mark].fullmatch(text)] for mark in decimal or ".,"), key=len
    )
    if 0 < len(strays) <= len(written) / 3 and not re.fullmatch("0[0-9]+", strays[0]):
        notice(
            f"The column {name!r} is numbers but for {strays[0]!r}, so it was kept as text. Correct that value."
        )
