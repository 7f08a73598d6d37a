"""The Python that repeats what was clicked."""

from collections import Counter


class Code(str):
    """An argument that is source text already, such as a variable."""

    def __repr__(self) -> str:
        return str(self)


def call(function: str, /, *arguments: object, **options: object) -> str:
    written = [*map(repr, arguments), *(f"{name}={value!r}" for name, value in options.items())]
    return f"pw.{function}({', '.join(written)})"


class Script:
    def __init__(self) -> None:
        self._lines = ["import phylowidgets as pw", ""]
        self._counts: Counter[str] = Counter()

    def assign(self, stem: str, expression: str, remark: str = "") -> Code:
        """Adds a line that gives a new variable a value, and returns the variable."""
        self._counts[stem] += 1
        variable = Code(f"{stem}{self._counts[stem]}")
        self._lines.append(f"{variable} = {expression}" + (f"  # {remark}" if remark else ""))
        return variable

    def __str__(self) -> str:
        return "\n".join(self._lines).rstrip() + "\n"
