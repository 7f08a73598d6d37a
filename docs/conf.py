"""Sphinx's settings. The pages are plain Markdown, so what only the site needs is added here as they are read."""

import re

project = "phylowidgets"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["_site"]
html_theme, html_title, html_show_copyright = "furo", "phylowidgets", False
myst_enable_extensions, myst_heading_anchors = ["html_image"], 3
default_role = "code"
autodoc_typehints, autodoc_member_order = "none", "bysource"
napoleon_use_ivar, toc_object_entries_show_parents = True, "hide"
python_maximum_signature_line_length = 100

_HIDDEN_COLON = "\ue000"


def _contents(index: str) -> str:
    """A table of contents for each part, from its list of links."""
    parts = re.findall(r"(?ms)^## (.*?)\n(.*?)(?=^## |\Z)", index)
    pages = ((title, "\n".join(re.findall(r"\]\((.*?)\.md\)", links))) for title, links in parts)
    return "".join(
        f"\n```{{toctree}}\n:hidden:\n:caption: {title}\n\n{names}\n```\n" for title, names in pages
    )


def _docstrings(page: str) -> str:
    """Those of the modules that the page lists. A name that several have stands under the first."""
    from importlib import import_module

    text, seen = "", set()
    for module in map(import_module, re.findall(r"(?m)^\| `(phylowidgets[\w.]*)`", page)):
        text += f"\n## {module.__name__}\n\n```{{eval-rst}}\n.. currentmodule:: {module.__name__}\n"
        for name in sorted(module.__all__, key=lambda name: (name[0].isupper(), name)):
            value = getattr(module, name)
            if (
                id(value) not in seen
                and getattr(value, "__module__", "").startswith("phylowidgets")
                and callable(value)
            ):
                seen.add(id(value))
                is_class = isinstance(value, type)
                text += (
                    f"\n.. autoclass:: {name}\n   :members:\n"
                    if is_class
                    else f"\n.. autofunction:: {name}\n"
                )
        text += "```\n"
    return text


def _complete(app, name: str, source: list[str]) -> None:
    source[0] += {"index": _contents, "reference/api": _docstrings}.get(name, lambda _: "")(source[0])


def _before_napoleon(app, what: str, name, value, options, lines: list[str]) -> None:
    """Docstrings are plain text with `code`, and an indented paragraph is an example."""
    for number in reversed(range(len(lines))):
        before = next((line for line in reversed(lines[:number]) if line), "")
        if lines[number].startswith("    ") and not lines[number - 1] and not before.startswith(" "):
            lines[number:number] = ["::", ""]
        elif not lines[number].startswith("    ") or "`" in lines[number]:
            lines[number] = re.sub(r"(`[^`]+`)(\w?)|[*|]|_(?!\w)", _escaped, lines[number])
    if what == "property" and lines:  # napoleon would take all before a colon for its type.
        lines[0] = lines[0].replace(":", _HIDDEN_COLON)


def _escaped(found: re.Match[str]) -> str:
    return f"\\{found[0]}" if not found[1] else f"{found[1]}\\ {found[2]}" if found[2] else found[1]


def _after_napoleon(app, what, name, value, options, lines: list[str]) -> None:
    lines[:] = [line.replace(_HIDDEN_COLON, ":") for line in lines]


def setup(app) -> None:
    app.connect("source-read", _complete)
    app.connect("autodoc-process-docstring", _before_napoleon, priority=100)
    app.connect("autodoc-process-docstring", _after_napoleon, priority=900)
