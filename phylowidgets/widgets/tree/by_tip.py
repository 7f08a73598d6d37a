"""Tables and dicts that give the tips their values: which row is whose, and what matches nothing."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from numbers import Integral, Real
from typing import Any

from phylowidgets.core import PhyloError, warn
from phylowidgets.core.errors import listing
from phylowidgets.core.names import did_you_mean, unmatched

from ..markup import as_label


class Column(dict[Any, Any]):
    """A pandas Series as a dict with a name. Unlike a Series, it can be compared with a trait's old value."""

    def __init__(self, series: Any) -> None:
        super().__init__(series.items())
        self.name = series.name

    def __eq__(self, other: object) -> bool:
        return self is other  # Comparing the values would fail at pd.NA.

    __hash__ = None


def name_of(key: object) -> str:
    """The name that a row's key stands for. pandas reads 101 as 101.0 in a column with a blank."""
    is_number = isinstance(key, Real) and not isinstance(key, Integral)
    return as_label(key) if is_number or not as_label(key) else str(key)


def check_table(table: Any, names: Sequence[str], what: str) -> None:
    """Refuse a DataFrame or a Series whose rows cannot be told apart by the tips' names."""
    tips, keys = set(names), [name for name in map(name_of, table.index) if name]
    matched = len(tips.intersection(keys))
    columns = table.items() if hasattr(table, "columns") else ()
    holding = {label: len(tips.intersection(map(name_of, column))) for label, column in columns}
    best = max(holding, key=holding.__getitem__) if any(holding.values()) else None
    mend = f"table.set_index({'name' if best is None else best!r})"
    numbered = table.index.name is None and table.index.dtype.kind in "iu"
    # Sorting or filtering a table leaves its row numbers as a plain index of integers.
    if numbered and (hasattr(table.index, "step") or (best is not None and holding[best] >= matched)):
        raise PhyloError(
            f"The index of {what} holds row numbers, not the names of tips. Index it by name, as with {mend}. If "
            "those numbers are the names, say so with table.rename_axis('name')."
        )
    if not matched:
        raise PhyloError(
            f"The rows of {what} are for {listing(keys, 3)}, but the tips are named {listing(names, 3)}. Index it by "
            f"tip name, as with {mend}.{did_you_mean(names, keys)}"
        )
    if repeated := [name for name, count in Counter(keys).items() if count > 1 and name in tips]:
        raise PhyloError(f"There are several rows for {listing(repeated)} in {what}. Keep one for each tip.")


def warn_of_unmatched(keys: Iterable[object], names: Sequence[str], what: str, *, partial: bool) -> None:
    """`partial` values may leave tips out on purpose, so only a name that is no tip's is a sign of a slip."""
    if mismatch := unmatched(names, filter(None, map(name_of, keys)), what, partial=partial):
        warn(mismatch)


def shares_by_label(pies: Any, labels: Iterable[str]) -> dict[str, dict[Any, float]]:
    """From a DataFrame, or a dict of dicts. Each node's shares add up to 1."""
    try:
        rows = pies.to_dict("index") if hasattr(pies, "columns") else pies
        given = {str(label): {key: float(value) for key, value in row.items()} for label, row in rows.items()}
        valid = all(
            all(share >= 0 for share in row.values()) and 0 < sum(row.values()) < math.inf
            for row in given.values()
        )
    except (AttributeError, TypeError, ValueError):
        valid = False
    if not valid:
        raise PhyloError(
            "Give pies as a DataFrame of shares, with a row for each labelled node and a column for each category."
        )
    if strangers := sorted(given.keys() - set(labels)):
        raise PhyloError(f"No inner node is labelled {listing(strangers)}. Use the labels in tree.labels.")
    return {
        label: {key: share / sum(row.values()) for key, share in row.items()} for label, row in given.items()
    }
