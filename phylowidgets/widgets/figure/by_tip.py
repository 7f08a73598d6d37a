"""Tables and dicts that give the tips their values: which row is whose, and what matches nothing."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any

from phylowidgets.core import PhyloError, suggest, warn
from phylowidgets.core.errors import listing
from phylowidgets.core.names import did_you_mean, unmatched

from ..markup import as_label
from .lettering import one_line


class Column(dict[Any, Any]):
    """A pandas Series as a dict with a name. Unlike a Series, it can be compared with a trait's old value."""

    def __init__(self, pairs: Iterable[tuple[Any, Any]], name: object) -> None:
        super().__init__(pairs)
        self.name = name

    @property
    def title(self) -> str:
        return "" if self.name is None else one_line(str(self.name))

    def __eq__(self, other: object) -> bool:
        return self is other  # Comparing the values would fail at pd.NA.

    __hash__ = None


def pandas_of(value: Any) -> Any:
    """A `Column` as the Series that it was. Anything else stays as it is."""
    if not isinstance(value, Column):
        return value
    import pandas as pd

    return pd.Series(dict(value), name=value.name)


def name_of(key: object) -> str:
    """The name that a row's key stands for. pandas reads 101 as 101.0 in a column with a blank."""
    if isinstance(key, str):
        return key
    is_number = isinstance(key, Real) and not isinstance(key, Integral)
    return as_label(key) if is_number or not as_label(key) else str(key)


def checked_source(source: Any, names: Sequence[str], metadata: Any, what: str) -> Any:
    """A column's name, a dict or a Series, in the form to keep. Names that are no tip's get a warning."""
    if source is None:
        return None
    column_of(source, names, metadata, what)
    if isinstance(source, str):
        return source
    require_some_tip(source, names, what)
    warn_of_unmatched(dict(source.items()), names, what, partial=True)
    return Column(source.items(), source.name) if hasattr(source, "to_frame") else source


def column_of(source: Any, names: Sequence[str], metadata: Any, what: str) -> Column:
    """The values of the tips that have one."""
    if isinstance(source, str):
        headings = list(map(str, getattr(metadata, "columns", ())))
        if source not in headings:
            mend = suggest(source, headings) if headings else "Give a DataFrame as metadata= as well."
            raise PhyloError(f"There is no metadata column {source!r}. {mend}")
        source = metadata.iloc[:, headings.index(source)]
    elif hasattr(source, "to_frame"):
        check_table(source, names, what)
    elif not isinstance(source, Mapping):
        raise PhyloError(
            f"Give {what} as a dict or a pandas Series by tip name, such as table.set_index('name')['host'], or as "
            "the name of a column of metadata=."
        )
    present = (
        {k: v for k, v in source.items() if _is_given(v)} if isinstance(source, Mapping) else source.dropna()
    )
    keys, values = (
        map(list, (present, present.values()))
        if isinstance(present, dict)
        else (present.index.tolist(), present.tolist())
    )
    # A large table is read often, so its cells are looked at one by one only if some need it.
    kinds = set(map(type, values))
    keys = keys if set(map(type, keys)) == {str} else list(map(name_of, keys))
    given = dict(zip(keys, values if kinds <= {str, int, float} else map(_plain, values), strict=True))
    if not set(names).issuperset(given) or (str in kinds and not all(map(_is_given, set(given.values())))):
        given = {name: given[name] for name in names if _is_given(given.get(name))}
    return Column(given.items(), getattr(source, "name", None))


def require_some_tip(values: Any, names: Sequence[str], what: str) -> None:
    if isinstance(values, Mapping) and values and set(names).isdisjoint(map(name_of, values)):
        raise PhyloError(
            f"The values of {what} are for {listing(map(name_of, values), 3)}, but the tips are named "
            f"{listing(names, 3)}. Index the values by tip name."
        )


def _is_given(value: object) -> bool:
    return bool(as_label(value).strip())


def _plain(value: Any) -> Any:
    """A number stays one. Anything else, such as a date or a list, is a category that is known by its text."""
    return value if isinstance(value, str | int | float | Real) else as_label(value)


def check_metadata(table: Any, names: Sequence[str]) -> None:
    if not hasattr(table, "columns"):
        raise PhyloError(
            f"Give metadata as a DataFrame with one row for each tip, indexed by names such as {names[0]!r}: for "
            "example, table.set_index('name')."
        )
    check_table(table, names, "the metadata")
    warn_of_unmatched(table.index, names, "the metadata", partial=False)


def check_table(table: Any, names: Sequence[str], what: str) -> None:
    """Refuse a DataFrame or a Series whose rows cannot be told apart by the tips' names."""
    tips, keys = set(names), [name for name in map(name_of, table.index.tolist()) if name]
    matched = len(tips.intersection(keys))
    numbered = table.index.name is None and table.index.dtype.kind in "iu"
    columns = table.items() if hasattr(table, "columns") and (numbered or not matched) else ()
    holding = {label: len(tips.intersection(map(name_of, column))) for label, column in columns}
    best = max(holding, key=holding.__getitem__) if any(holding.values()) else None
    mend = f"table.set_index({'name' if best is None else best!r})"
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
