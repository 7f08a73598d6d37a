"""The Python that repeats what was clicked."""

from collections import Counter
from collections.abc import Sequence

from ..source import Code


class Script:
    def __init__(self) -> None:
        self._lines = ["import phylowidgets as pw", ""]
        self._counts: Counter[str] = Counter()
        self._shared: dict[str, list[Code]] = {}

    def assign(self, stem: str, expression: str, remark: str = "") -> Code:
        """Adds a line that gives a new variable a value, and returns the variable."""
        return self._add([stem], expression + f"  # {remark}" * bool(remark))[0]

    def shared(self, stems: Sequence[str], expression: str) -> list[Code]:
        """Variables for the values of an expression, which gets a line only the first time."""
        if expression not in self._shared:
            self._shared[expression] = self._add(stems, expression)
        return self._shared[expression]

    def __str__(self) -> str:
        return "\n".join(self._lines).rstrip() + "\n"

    def _add(self, stems: Sequence[str], expression: str) -> list[Code]:
        self._counts.update(stems)
        variables = [Code(f"{stem}{self._counts[stem]}") for stem in stems]
        self._lines.append(f"{', '.join(variables)} = {expression}")
        return variables
