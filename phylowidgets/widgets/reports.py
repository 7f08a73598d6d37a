"""The static display of a result: a title, sentences, facts, tables and pictures."""

from collections.abc import Mapping
from typing import Any

from phylowidgets.core import Tree

from . import markup
from .figure.settings import tree_svg


class Picture(str):
    """The text of an SVG document that this package drew."""


def report(value: object, title: str, *parts: Any) -> dict[str, Any]:
    """A notebook display for `value`, to return from its `_repr_mimebundle_`. All text is escaped.

    Each part is a sentence, a dict of labelled values, a pandas DataFrame (its first 30 rows), a `Tree` or
    an Altair chart; None is skipped. Trees and charts become pictures, so the display needs no kernel.

        def _repr_mimebundle_(self, include=None, exclude=None):
            return pw.report(self, "Quartet scores", {"Quartets": self.count}, self.table, self.chart())
    """
    pieces = [markup.heading(title)] if title else []
    pictures = []
    for part in parts:
        if (svg := _svg(part)) is not None:
            pictures.append(svg)
            pieces.append(markup.image(svg, title or repr(value)))
        elif isinstance(part, str):
            pieces.append(markup.paragraph(part))
        elif isinstance(part, Mapping):
            pieces.append(markup.facts(part))
        elif part is not None:
            pieces.append(_frame(part))
    # Without these classes a name that holds two dollar signs would be typeset as a formula.
    html = f'<div class="tex2jax_ignore mathjax_ignore">{"".join(pieces)}</div>'
    bundle = {"text/plain": repr(value), "text/html": html}
    return bundle | {"image/svg+xml": str(pictures[0])} if pictures else bundle


def _svg(part: object) -> str | None:
    if isinstance(part, Picture):
        return part
    if isinstance(part, Tree):
        return tree_svg(part)
    if any(base.__module__.startswith("altair.") for base in type(part).__mro__):
        from .charts import chart_svg

        return chart_svg(part)
    return None


def with_index(frame: Any) -> Any:
    """The table with its index as columns, unless that only numbers the rows."""
    if frame.index.name is None and frame.index.dtype.kind in "iu":
        return frame
    return frame.reset_index(names=[name or "" for name in frame.index.names], allow_duplicates=True)


def _frame(frame: Any) -> str:
    frame = with_index(frame)
    return markup.table(list(frame.columns), frame.itertuples(index=False, name=None))
