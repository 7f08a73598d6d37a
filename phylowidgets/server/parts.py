"""What is shown of a file: a tab for each part, and in each a page for every item.

A page is the `Page` of js/src/lab/server.ts, but that its tree is still a `Tree`.
"""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from phylowidgets.core import Alignment, Tree
from phylowidgets.core.trees.ordering import drawn_like
from phylowidgets.host.kinds import KIND_LABELS
from phylowidgets.inference.fit_result import Fit
from phylowidgets.io.reading import Contents
from phylowidgets.widgets import markup
from phylowidgets.widgets.figure.settings import Figure
from phylowidgets.widgets.results.fit_summary import fit_facts, fit_remarks, fit_title, parameter_facts
from phylowidgets.widgets.trace.series import labelled, lines_of, main_axis
from phylowidgets.widgets.transfer import alignment_data, numbers

Page = dict[str, Any]
_LONGEST_FIELD = 200


@dataclasses.dataclass(frozen=True)
class Part:
    title: str
    page: Callable[[int], Page]
    count: int = 1


def parts_of_contents(contents: Contents) -> list[Part]:
    parts = [_alignment(contents.alignment, is_file=True)] if contents.alignment else []
    if contents.trees:
        parts.append(_trees("Tree" if len(contents.trees) == 1 else "Trees", contents.trees))
    return parts


def parts_of_result(result: Any) -> list[Part]:
    """A result of any type, a plugin's too, is shown by its display and by what its fields hold."""
    if isinstance(result, Fit):
        trace = [_trace(result)] if len(result.trace) > 1 else []
        return [_fits("Tree", {"": result}), _fitted_alignment(result), *trace, _estimates(result)]
    fields = _fields(result)
    parts = [Part("Summary", lambda _: {"html": _display(result, fields)})]
    if isinstance(tree := fields.get("tree"), Tree):
        reading = markup.paragraph(getattr(result, "reading", ""))
        notices = map(markup.paragraph, fields.get("notices", ()))
        parts.insert(0, _trees("Tree", [tree], html="".join([reading, *notices])))
    trees, labels = fields.get("trees", ()), fields.get("labels", ())
    if _all_of(trees, Tree):
        named = _all_of(labels, str) and len(labels) == len(trees)
        parts.append(_trees("All trees", trees, labels=labels if named else ()))
    if fits := _fits_among(fields):
        parts.append(_fits("Fit" if len(fits) == 1 else "Fits", fits))
    alignments = [*fields.values(), *(fit.alignment for fit in fits.values())]
    return parts + [_alignment(each) for each in alignments if isinstance(each, Alignment)][:1]


def _alignment(alignment: Alignment, *, is_file: bool = False) -> Part:
    return Part("Alignment", lambda _: {"alignment": alignment_data(alignment), "isAlignmentFile": is_file})


def _fitted_alignment(fit: Fit) -> Part:
    def page(_: int) -> Page:
        sites = fit.site_log_likelihoods
        return {
            "alignment": alignment_data(fit.alignment),
            "order": [fit.alignment.row(name) for name in Figure._of(fit.tree)._drawn.names],
            "tracks": [] if sites is None else [{"name": "log-likelihood", "values": numbers(sites)}],
        }

    return Part("Alignment", page)


def _trees(title: str, trees: Sequence[Tree], *, labels: Sequence[str] = (), html: str = "") -> Part:
    def page(index: int) -> Page:
        tree = trees[index]
        facts = [f"{tree.n_tips:,} tips", "rooted" if tree.rooted else "unrooted"]
        if tree.total_length is not None:
            facts.append(f"length {markup.as_text(tree.total_length)}")
        caption = (f"{labels[index]}: " if labels else "") + ", ".join(facts)
        return {"tree": tree, "caption": caption, "html": html}

    return Part(title, page, len(trees))


def _fits(title: str, fits: Mapping[str, Fit]) -> Part:
    def page(index: int) -> Page:
        label, fit = list(fits.items())[index]
        head = [markup.heading(fit_title(fit)), markup.facts(fit_facts(fit))]
        html = "".join([*head, *map(markup.paragraph, fit_remarks(fit))])
        return {"tree": fit.tree, "caption": label, "html": html}

    return Part(title, page, len(fits))


def _trace(fit: Fit) -> Part:
    lines = lines_of(*labelled(fit).popitem())
    axis = main_axis(lines)
    plot = {"axis": axis, "lines": [line._asdict() for line in lines if line.axis == axis]}

    def page(index: int) -> Page:
        step = fit.trace.steps[index]
        caption = f"{step.stage}: {KIND_LABELS[step.kind]} {markup.as_text(step.objective)}"
        return {"tree": drawn_like(step.tree, fit.tree), "caption": caption, "plot": plot}

    return Part("Trace", page, len(fit.trace))


def _estimates(fit: Fit) -> Part:
    def page(_: int) -> Page:
        estimates = [markup.heading(fit.model.name), markup.facts(parameter_facts(fit))]
        return {"html": "".join([*estimates, markup.heading("Methods"), markup.paragraph(fit.describe())])}

    return Part("Model and methods", page)


def _fields(result: Any) -> dict[str, Any]:
    if dataclasses.is_dataclass(result):
        return {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}
    return {name: value for name, value in getattr(result, "__dict__", {}).items() if name[0] != "_"}


def _all_of(values: Any, kind: type) -> bool:
    return isinstance(values, list | tuple) and bool(values) and all(isinstance(v, kind) for v in values)


def _fits_among(fields: Mapping[str, Any]) -> dict[str, Fit]:
    named = dict(fields)
    for value in fields.values():
        if isinstance(value, Mapping):
            named |= {str(label): each for label, each in value.items() if isinstance(each, Fit)}
    return {label: value for label, value in named.items() if isinstance(value, Fit)}


def _display(result: Any, fields: Mapping[str, Any]) -> str:
    """What a notebook would show without a kernel, or else a table of the fields."""
    bundle = result._repr_mimebundle_() if hasattr(result, "_repr_mimebundle_") else None
    if isinstance(bundle, Mapping) and "text/html" in bundle:
        return str(bundle["text/html"])
    rows = [(name, markup.clipped(str(value), _LONGEST_FIELD)) for name, value in fields.items()]
    return markup.table(["Field", "Value"], rows)
