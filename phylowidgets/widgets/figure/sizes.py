"""The size of a page and of its text, as users give them."""

import re
from numbers import Real
from typing import NamedTuple

from phylowidgets.core import PhyloError

MM = 72 / 25.4
_UNITS = {"mm": MM, "cm": 10 * MM, "in": 72.0, "inch": 72.0, "inches": 72.0, '"': 72.0, "pt": 1.0, "px": 0.75}
_LENGTH = re.compile(rf"\s*(\d+(?:\.\d*)?|\.\d+)\s*({'|'.join(_UNITS)})\s*", re.IGNORECASE)


class Sheet(NamedTuple):
    """In points. What is None is chosen to suit the tree."""

    width: float | None = None
    height: float | None = None
    font_size: float | None = None

    @classmethod
    def of(cls, width: object, height: object, font_size: object) -> "Sheet":
        return cls(
            None if width is None else points(width, "width", least=30),
            None if height is None else points(height, "height", least=15),
            None if font_size is None else number_from(font_size, "font_size", 3, 72, "points"),
        )


def points(length: object, what: str, *, least: float, most: float = 50_000) -> float:
    """`least` and `most` are in mm."""
    if not (isinstance(length, str) and (found := _LENGTH.fullmatch(length))):
        raise PhyloError(
            f"Cannot take {what}={length!r}. Give a length with its unit, such as '89mm' or '3.5in'."
        )
    value = float(found[1]) * _UNITS[found[2].lower()]
    if not least - 1e-9 <= value / MM <= most:
        raise PhyloError(f"{what}={length!r} is out of range. Give one from {least:g} to {most:,g} mm.")
    return value


def number_from(value: object, what: str, least: float, most: float, unit: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not least <= float(value) <= most:
        raise PhyloError(f"{what}={value!r} is not a number of {unit} from {least:g} to {most:g}.")
    return float(value)
