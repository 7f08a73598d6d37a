"""What a dataset plugin declares."""

from collections.abc import Callable
from dataclasses import dataclass, field

from phylowidgets.core import Alignment


@dataclass(frozen=True)
class Dataset:
    """A named alignment for `pw.datasets.load`, with what it is and whom to credit."""

    name: str
    load: Callable[[], Alignment] = field(repr=False)
    summary: str = field(default="", kw_only=True)
    credit: str = field(default="", kw_only=True)
