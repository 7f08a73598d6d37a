"""Values to JSON. What JSON lacks is an object with a "type"; `decoder` is the way back."""

import hashlib
import io
import math
import sys
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np

from phylowidgets.core.data.alignment import Alignment
from phylowidgets.core.data.alphabet import Alphabet
from phylowidgets.core.models.substitution import SubstitutionModel
from phylowidgets.core.trees.tree import Tree

from ...core.data.mixed_alphabet import MixedAlphabet
from ...core.data.partition import Partition
from ...core.models.model import Model
from ...core.models.partitioned import PartitionedModel
from .models import family_fields, model_fields, partitioned_fields
from .record_types import OF_LOWER_LAYERS

_Shared = Alignment | Tree | Model | SubstitutionModel | Partition


class Encoder:
    def __init__(self) -> None:
        self.shared: list[Any] = []
        self.arrays: dict[str, bytes] = {}
        self.notices: dict[str, None] = {}
        self._seen: dict[int, tuple[object, int]] = {}  # Holds each object, so that its id is not used again.

    def encode(self, value: Any) -> Any:
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, float) and not math.isfinite(value):
            return {"type": "float", "value": repr(value)}
        if value is None or isinstance(value, int | float | str):
            return value
        if isinstance(value, _Shared):
            return self._share(value)
        if isinstance(value, np.ndarray):
            return self._array(value)
        if (written := _written_fields(value)) is not None:
            name = OF_LOWER_LAYERS.get(type(value)) or getattr(value, "_saved_as", None)
            return {"type": "record", "name": name, "fields": self._fields(written)}
        if isinstance(value, list):
            return [self.encode(item) for item in value]
        if isinstance(value, tuple | set | frozenset):
            return {"type": "tuple" if isinstance(value, tuple) else "set", "items": self.encode(list(value))}
        if isinstance(value, Mapping):
            return {"type": "map", "items": self.encode([list(pair) for pair in value.items()])}
        pandas = sys.modules.get("pandas")
        if pandas and isinstance(value, pandas.DataFrame | pandas.Series):
            return self._table(value)
        self.notices[f"A value of type {type(value).__name__} cannot be saved, so the file has its repr."] = (
            None
        )
        return repr(value)

    def _fields(self, values: Mapping[str, Any]) -> dict[str, Any]:
        return {name: self.encode(value) for name, value in values.items()}

    def _share(self, value: _Shared) -> dict[str, Any]:
        written: dict[str, Any]
        if id(value) not in self._seen:
            if isinstance(value, Tree):
                kind, written = "tree", {"newick": value._to_saved(), "part_lengths": _part_lengths(value)}
            elif isinstance(value, Partition):
                ranges = {
                    name: [[r.start, r.stop, r.step] for r in own] for name, own in value.ranges.items()
                }
                kind, written = "partition", {"ranges": ranges, "models": value.models}
            elif isinstance(value, PartitionedModel):
                kind, written = "partitioned", partitioned_fields(value)
            elif isinstance(value, Alignment):
                kind, written = "alignment", _alignment_fields(value)
            elif isinstance(value, Model):
                kind, written = "model", model_fields(value)
            else:
                kind, written = (
                    "family",
                    family_fields(value) | {"alphabet": _alphabet_fields(value.alphabet)},
                )
            self.shared.append({"type": kind, **self._fields(written)})
            self._seen[id(value)] = value, len(self.shared) - 1
        return {"type": "shared", "index": self._seen[id(value)][1]}

    def _array(self, array: np.ndarray) -> Any:
        if array.dtype.hasobject:
            return self.encode(array.tolist())
        np.save(file := io.BytesIO(), array, allow_pickle=False)
        name = f"arrays/{hashlib.sha256(file.getbuffer()).hexdigest()[:32]}.npy"
        self.arrays.setdefault(name, file.getvalue())
        return {"type": "array", "file": name}

    def _table(self, table: Any) -> dict[str, Any]:
        def values_of(column: Any) -> Any:
            if isinstance(column.dtype, np.dtype) and not column.dtype.hasobject:
                return column.to_numpy()
            missing = sys.modules["pandas"].NA
            return [None if cell is missing else cell for cell in column]

        frame = table.to_frame(table.name) if table.ndim == 1 else table
        columns = [column for _, column in frame.items()]
        written = {
            "index": list(frame.index),
            "index_names": list(frame.index.names),
            "columns": list(frame.columns),
            "column_names": list(frame.columns.names),
            "dtypes": [str(column.dtype) for column in columns],
            "data": [values_of(column) for column in columns],
        }
        return {"type": "series" if table.ndim == 1 else "table", **self._fields(written)}


def _written_fields(value: Any) -> Mapping[str, Any] | None:
    if is_dataclass(value) and not isinstance(value, type):
        return {field.name: getattr(value, field.name) for field in fields(value) if field.init}
    if isinstance(value, SimpleNamespace):
        return vars(value)
    return value._asdict() if isinstance(value, tuple) and hasattr(value, "_asdict") else None


def _part_lengths(tree: Tree) -> dict[str, list[float]]:
    """Newick keeps the order of the nodes."""
    return {part: own.tolist() for part, own in tree.part_lengths.items()}


def _alphabet_fields(alphabet: Alphabet) -> dict[str, Any]:
    if isinstance(alphabet, MixedAlphabet):
        return {"members": [_alphabet_fields(member) for member in alphabet.members]}
    names = (
        "name",
        "states",
        "ambiguities",
        "missing",
        "synonyms",
        *["translation"] * bool(alphabet.translation),
    )
    return {name: getattr(alphabet, name) for name in names}


def _alignment_fields(alignment: Alignment) -> dict[str, Any]:
    return {
        "names": list(alignment.names),
        "alphabet": _alphabet_fields(alignment.alphabet),
        "codes": alignment.codes,
        "site_weights": alignment.site_weights,
        "breaks": list(alignment.breaks),
        "charsets": {name: list(sites) for name, sites in alignment.charsets.items()},
        "partition": alignment.partition,
    }
