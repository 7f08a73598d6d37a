"""JSON back to values. Nothing in a file can name code to import or to run."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import fields, replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from ...core.arrays import frozen
from ...core.data.alignment import Alignment
from ...core.data.alphabet import DNA, PROTEIN, Alphabet
from ...core.data.mixed_alphabet import MixedAlphabet
from ...core.data.partition import Partition
from ...core.trees.tree import Tree
from .models import SavedFamily, restored_model, restored_partitioned
from .record_types import TYPES

# The kinds of shared values, and those that each may hold. Free nesting would let a small file stand for a vast value.
_MAY_REFER_TO = {
    "tree": (),
    "partition": (),
    "family": (),
    "alignment": ("partition",),
    "model": ("family", "model", "tree"),  # A term may hold the last two, and checks how many.
    "partitioned": ("model", "partition"),
}


class UnknownRecord(SimpleNamespace):
    """The fields of a result whose type is not installed. Saving it again keeps its name."""

    __slots__ = ("_saved_as",)


class Decoder:
    def __init__(self, shared: list[Any], read_array: Callable[[str], np.ndarray]) -> None:
        self.notices: dict[str, None] = {}
        self._read_array = read_array
        self._shared: list[Any] = []
        self._kinds = [entry["type"] for entry in shared]
        for entry in shared:  # Each refers only to earlier ones.
            self._within = entry["type"]
            if self._within not in _MAY_REFER_TO:
                raise ValueError(f"{self._within!r} is not shared")
            self._shared.append(self.decode(entry))
        self._within = None

    def decode(self, value: Any) -> Any:
        if isinstance(value, list):
            return [self.decode(item) for item in value]
        if not isinstance(value, dict):
            return value
        if value["type"] == "record":
            return self._record(value["name"], self._fields(value["fields"]))
        given = self._fields(value)
        match given["type"]:
            case "shared":
                shared, kind = self._shared[given["index"]], self._kinds[given["index"]]
                if self._within and kind not in _MAY_REFER_TO[self._within]:
                    raise ValueError(f"a {kind} within a {self._within}")
                return shared.at_defaults(self.notices) if isinstance(shared, SavedFamily) else shared
            case "float":
                return float(given["value"])
            case "tuple":
                return tuple(given["items"])
            case "set":
                return frozenset(given["items"])
            case "map":
                return dict(given["items"])
            case "array":
                array = self._read_array(given["file"])
                return frozen(array, array.dtype)
            case "table" | "series":
                return _table(given)
            case "tree":
                return _tree(given)
            case "partition":
                ranges = {name: [range(*each) for each in own] for name, own in given["ranges"].items()}
                return Partition(ranges, models=given["models"])
            case "partitioned":
                return restored_partitioned(given)
            case "alignment":
                return _alignment(given)
            case "family":
                return SavedFamily(given | {"alphabet": _alphabet(given["alphabet"])})
            case "model":
                return restored_model(self._shared[value["family"]["index"]], given, self.notices)
        raise ValueError(f"unknown type {given['type']!r}")

    def _fields(self, written: dict[str, Any]) -> dict[str, Any]:
        return {name: self.decode(value) for name, value in written.items()}

    def _record(self, name: str | None, given: dict[str, Any]) -> Any:
        kind: Any = TYPES.get(name or "")
        if kind is not None:
            return kind(**{f.name: given[f.name] for f in fields(kind) if f.init and f.name in given})
        if name:
            self.notices[f"The result type {name!r} is not installed, so it opens as its bare fields."] = None
        record = UnknownRecord(**given)
        record._saved_as = name
        return record


def _tree(given: dict[str, Any]) -> Tree:
    tree = Tree._from_saved(given["newick"])
    by_part = {part: frozen(own).reshape(tree.n_nodes) for part, own in given.get("part_lengths", {}).items()}
    return replace(tree, part_lengths=by_part) if by_part else tree


def _alphabet(given: dict[str, Any]) -> Alphabet:
    if "members" in given:
        return MixedAlphabet.of([Alphabet(**member) for member in given["members"]])
    return next((known for known in (DNA, PROTEIN) if known == Alphabet(**given)), Alphabet(**given))


def _alignment(given: dict[str, Any]) -> Alignment:
    return Alignment(
        tuple(given["names"]),
        given["codes"],
        _alphabet(given["alphabet"]),
        site_weights=given["site_weights"],
        breaks=tuple(given["breaks"]),
        charsets={name: tuple(sites) for name, sites in given["charsets"].items()},
        partition=given.get("partition"),
    )


def _table(given: dict[str, Any]) -> Any:
    import pandas as pd

    def labels(values: list[Any], names: list[Any]) -> Any:
        if len(names) > 1:
            return pd.MultiIndex.from_tuples(values, names=names)
        return pd.Index(values, name=names[0], tupleize_cols=False)

    columns = {}
    for position, (values, dtype) in enumerate(zip(given["data"], given["dtypes"], strict=True)):
        columns[position] = pd.Series(values, dtype=object if isinstance(values, list) else None)
        with suppress(TypeError, ValueError):  # Another version of pandas may not know the dtype.
            columns[position] = columns[position].astype(dtype)
    table = pd.DataFrame(columns, index=range(len(given["index"])))
    table.index = labels(given["index"], given["index_names"])
    if given["type"] == "series":
        return table[0].rename(given["columns"][0])
    table.columns = labels(given["columns"], given["column_names"])
    return table
