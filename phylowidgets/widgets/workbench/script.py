"""The Python that repeats what was clicked."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from typing import Any

from ..source import Code

# Text in quotes and remarks are skipped, so that a file named fit1.nwk is not taken for the variable.
_WORD = re.compile(r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|#.*|(\w+)""")


class Script:
    """Blocks of lines, each of which gives some variables their values."""

    def __init__(self, blocks: Iterable[Any] = (), shared: Iterable[Any] = ()) -> None:
        self._blocks: dict[tuple[str, ...], str] = {tuple(names): text for names, text in blocks}
        self._shared = {expression: list(map(Code, names)) for expression, names in shared}
        self._counts: Counter[str] = Counter()
        for name in (name for names in self._blocks for name in names):
            stem = name.rstrip("0123456789")
            self._counts[stem] = max(self._counts[stem], int(name[len(stem) :]))

    @property
    def state(self) -> dict[str, Any]:
        """The arguments that make it again."""
        shared = [(expression, list(map(str, names))) for expression, names in self._shared.items()]
        return {"blocks": list(self._blocks.items()), "shared": shared}

    def variable(self, stem: str) -> Code:
        stem = re.sub(r"^(?=\d)|\W+|(?<=\d)$", "_", stem, flags=re.ASCII)
        self._counts[stem] += 1
        return Code(f"{stem}{self._counts[stem]}")

    def assign(self, stem: str, expression: str, remark: str = "") -> Code:
        """Adds a line that gives a new variable a value, and returns the variable."""
        name = self.variable(stem)
        self.define(name, f"# {' '.join(remark.split())}\n" * bool(remark) + f"{name} = {expression}")
        return name

    def define(self, name: str, lines: str) -> None:
        self._blocks[str(name),] = lines

    def shared(self, stems: Sequence[str], expression: str) -> list[Code]:
        """Variables for the values of an expression, which gets a line only the first time."""
        if expression not in self._shared:
            self._shared[expression] = names = list(map(self.variable, stems))
            self._blocks[tuple(map(str, names))] = f"{', '.join(names)} = {expression}"
        return self._shared[expression]

    def uses(self, name: str, among: Collection[str], expression: str) -> bool:
        """Whether an expression, or any of some other variables, is made from this one."""
        return name in _WORD.findall(self.text(set(among) - {name}, [expression]))

    def text(self, wanted: Collection[str], ending: Sequence[str] = ()) -> str:
        """The lines for some variables and for all that they are made from, then an ending."""
        needed, kept = {*wanted, *(word for lines in ending for word in _WORD.findall(lines))}, []
        for names, lines in reversed(self._blocks.items()):
            if needed.intersection(names):
                kept.append(lines)
                needed.update(_WORD.findall(lines))
        imports = ["import pandas as pd"] * ("pd" in needed) + ["import phylowidgets as pw"]
        parts = ["\n".join(imports), "\n".join(reversed(kept)), *ending]
        return "\n\n".join(filter(None, parts)) + "\n"
