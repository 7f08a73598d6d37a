"""A Workbench's session as one HTML page that needs nothing else."""

from collections.abc import Iterator, Sequence

from phylowidgets import __version__
from phylowidgets.inference.fit_result import Fit

from .. import markup
from ..figure.files import notebook_svg
from .history import History
from .kept import Kept

_STYLE = """
body {font: 15px/1.5 system-ui, sans-serif; color: #222; max-width: 62em; margin: 2em auto; padding: 0 1em}
h2 {border-bottom: 1px solid #ccc; margin-top: 1.6em} h3 {margin-bottom: 0.2em} thead {border-bottom: 1px solid #888}
table {font-size: 13px} pre {background: #f4f4f4; padding: 1em; white-space: pre-wrap; overflow-wrap: anywhere}
section, img {break-inside: avoid}
"""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def report_html(history: History, main: Kept | None, table: str) -> str:
    """`main` is the result whose tree is the figure, and `table` the list of all."""
    results = list(history.kept.values())
    sections = {
        "Data": _data(results),
        "Methods": map(markup.paragraph, _methods(history, main)) if main else (),
        "Figure": _figure(history, main) if main else (),
        "Results": [table, *(_result(kept) for kept in results)],
        "Python": [f"<pre>{markup.escape(history.code)}</pre>"],
    }
    body = "".join(
        f"<h2>{title}</h2>{html}" for title, pieces in sections.items() if (html := "".join(pieces))
    )
    return (
        f'<!doctype html><html lang="en"><meta charset="utf-8"><meta http-equiv="Content-Security-Policy" '
        f'content="{_POLICY}"><title>Phylogenetic analysis</title><style>{_STYLE}</style><h1>Phylogenetic analysis</h1>'
        f"{markup.paragraph(f'Made with phylowidgets {__version__}.')}{body}</html>"
    )


def _data(results: Sequence[Kept]) -> Iterator[str]:
    fits = [(kept.data, getattr(kept.result, "best", kept.result)) for kept in results]
    rows = {
        (label, data.n_taxa, data.n_sites, data.alphabet.name, len(fit.model.parts), data.fingerprint[:12])
        for label, fit in fits
        if isinstance(fit, Fit) and (data := fit.alignment)
    }
    if rows:
        yield markup.table(["Source", "Taxa", "Sites", "Kind", "Parts", "Checksum"], sorted(rows), None)
    else:
        yield from map(markup.paragraph, dict.fromkeys(kept.data for kept in results if kept.data))


def _methods(history: History, main: Kept) -> list[str]:
    """From the search to the figure, step by step."""
    steps, said = [main], []
    for kept in steps:
        steps += [
            history.kept[name] for name in kept.of if name in history.kept and history.kept[name] not in steps
        ]
    for kept in reversed(steps):
        fit = getattr(kept.result, "best", kept.result)
        # A tree that was only rerooted has the paragraph of the fit before it.
        said += [kept.account, fit.describe() if isinstance(fit, Fit) else ""]
    return list(filter(None, dict.fromkeys(said)))


def _figure(history: History, main: Kept) -> Iterator[str]:
    history.view(main)
    if widget := main.tree_widget:
        yield markup.image(notebook_svg(page := widget._page()), f"The tree of {main.name}")
        yield markup.paragraph(" ".join([f"The tree of {main.name}.", *page.notices]))


def _result(kept: Kept) -> str:
    words = (
        [kept.account or kept.result.describe(), *kept.notes] if isinstance(kept.result, Fit) else kept.notes
    )
    paragraphs = "".join(map(markup.paragraph, filter(None, words)))
    return f"<section><h3>{markup.escape(f'{kept.name}: {kept.what}')}</h3>{paragraphs}{kept.html}</section>"
