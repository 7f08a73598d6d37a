"""The notebooks that ship with the package, and the lessons with their solutions filled in."""

import json
import tomllib
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
# A wheel has them inside the package, a checkout beside it.
EXAMPLES = _PACKAGE / "examples" if (_PACKAGE / "examples").is_dir() else _PACKAGE.parent / "examples"


def lessons() -> list[Path]:
    return sorted((EXAMPLES / "lessons").glob("*.ipynb"))


def with_solutions(lesson: Path) -> str:
    """The notebook's text, with each cell whose metadata name an exercise replaced by its solution."""
    solutions = tomllib.loads((EXAMPLES / "solutions.toml").read_text("utf-8"))
    notebook = json.loads(lesson.read_text("utf-8"))
    for cell in notebook["cells"]:
        if exercise := cell["metadata"].get("exercise"):
            cell["source"] = solutions[exercise].strip().splitlines(keepends=True)
    return json.dumps(notebook, indent=1, ensure_ascii=False) + "\n"
