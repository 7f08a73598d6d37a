"""Values and calls, written as Python."""

import math
import os
from collections.abc import Callable, Mapping
from numbers import Integral, Real
from typing import Any

from phylowidgets.core import Alignment, Tree

from .markup import as_label

# Gives the variable or the expression that stands for a value, if there is one.
Namer = Callable[[Any], str | None]


class Code(str):
    """An argument that is source text already, such as a variable."""

    def __repr__(self) -> str:
        return str(self)


def call(function: str, /, *arguments: object, **options: object) -> str:
    return f"pw.{function}({listed(arguments, options)})"


def listed(
    arguments: tuple[object, ...], options: Mapping[str, object], name_of: Namer = lambda _: None
) -> str:
    named = (f"{name}={written(value, name_of)}" for name, value in options.items())
    return ", ".join([*(written(value, name_of) for value in arguments), *named])


def written(value: Any, name_of: Namer = lambda _: None) -> str:
    """A tree, an alignment or a table that has no name is written out in full."""
    if isinstance(value, Code | bool | None):
        return repr(value)
    if isinstance(value, str | os.PathLike):
        return repr(str(os.fspath(value)))
    if isinstance(value, Integral):
        return repr(int(value))
    if isinstance(value, Real):
        return repr(float(value)) if math.isfinite(value) else f"float('{value}')"
    if isinstance(value, list | tuple):
        items = ", ".join(written(item, name_of) for item in value)
        return f"[{items}]" if isinstance(value, list) else f"({items}{',' * (len(value) == 1)})"
    if name := name_of(value):
        return name
    if isinstance(value, Tree):
        return call("Tree.from_newick", value.to_newick())
    if isinstance(value, Alignment):
        return call("Alignment.from_sequences", {name: value.sequence(name) for name in value.names})
    if hasattr(value, "columns"):
        columns = {str(heading): _cells(column.tolist()) for heading, column in value.items()}
        return f"pd.DataFrame({written(columns)}, index={written(list(map(str, value.index)))})"
    if hasattr(value, "items") and hasattr(value, "name"):
        keys, cells = zip(*value.items(), strict=True) if len(value) else ((), ())
        return (
            f"pd.Series({written(dict(zip(keys, _cells(cells), strict=True)))}, name={written(value.name)})"
        )
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{written(k)}: {written(v, name_of)}" for k, v in value.items()) + "}"
    return repr(value.item() if hasattr(value, "item") else value)


def _cells(values: Any) -> list[Any]:
    return [
        (value if isinstance(value, str | Real) else text) if (text := as_label(value)) else None
        for value in values
    ]


def notebook_name(value: Any) -> str | None:
    """What the user's notebook calls a value: a variable, or the tree or the alignment of one."""
    from IPython.core.getipython import get_ipython

    shell = get_ipython()
    variables = {name: own for name, own in list(shell.user_ns.items()) if name[:1] != "_"} if shell else {}
    return name_among(variables, value)


def name_among(variables: Mapping[str, Any], value: Any) -> str | None:
    names = [name for name, own in variables.items() if own is value]
    for field in ("tree", "alignment", "model", "requested_model"):
        names += [
            f"{name}.{field}"
            for name, own in variables.items()
            if getattr(own, "__dict__", {}).get(field) is value
        ]
    return names[0] if names else None
