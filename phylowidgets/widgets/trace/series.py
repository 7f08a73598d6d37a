"""A trace as lines to plot. Values that cannot be compared never share an axis, and each line says what it is."""

import math
import zlib
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from phylowidgets.core import PhyloError
from phylowidgets.core.compilation import NOTICE
from phylowidgets.host.kinds import KIND_LABELS
from phylowidgets.inference.fit_result import Fit
from phylowidgets.inference.run import Run
from phylowidgets.inference.trace import Trace

from ..colours import PALETTE
from ..markup import as_text, sentence_for

LIKELIHOOD = "Log-likelihood"
_AXES = {"parsimony": "Parsimony score", "other": "Objective"}
_USUAL_STAGES = ("optimise", "SPR", "NNI", "parameters", "start", "perturb", "restart", "BioNJ")

Source = Fit | Run | Trace


class Line(NamedTuple):
    run: str
    axis: str
    kind: str
    steps: list[int]
    seconds: list[float]
    values: list[float]
    stages: list[str]
    colours: dict[str, str]  # Of the stages.


def labelled(sources: Any) -> dict[str, Source]:
    """Fits, runs or traces by label, from one of them, a list or a dict."""
    if isinstance(sources, Source):
        sources = [sources]
    values = list(
        sources.values()
        if isinstance(sources, Mapping)
        else sources
        if isinstance(sources, list | tuple)
        else [sources]
    )
    if not values or not all(isinstance(value, Source) for value in values):
        raise PhyloError(
            "Give a Fit, a Run from pw.start, or a Trace; or several in a list, or in a dict by label."
        )
    if isinstance(sources, Mapping):
        return {str(label): source for label, source in sources.items()}
    names = [_name(source) for source in values]
    return {
        name if names.count(name) == 1 else f"{name} ({names[: index + 1].count(name)})": source
        for index, (name, source) in enumerate(zip(names, values, strict=True))
    }


def trace_of(source: Source) -> Trace:
    return source if isinstance(source, Trace) else source.trace


def taxa_of(source: Source) -> int:
    if isinstance(source, Trace):
        return max((step.tree.n_tips for step in source.steps), default=0)
    return (source.problem if isinstance(source, Run) else source).alignment.n_taxa


def lines_of(label: str, source: Source, *, most: int = 1000) -> list[Line]:
    """A line for each kind of value in a trace, thinned to about `most` points."""
    trace, n_taxa = trace_of(source), taxa_of(source)
    points: dict[tuple[str, str], list[tuple[int, float]]] = {}
    for index, step in enumerate(trace.steps):
        values: dict[str, float | None] = {"exact": step.log_likelihood, step.kind: step.objective}
        for kind, value in values.items():
            if value is not None and math.isfinite(value):
                axis = _AXES.get(kind, LIKELIHOOD) + " of partial trees" * (step.tree.n_tips < n_taxa)
                points.setdefault((axis, kind), []).append((index, value))
    lines, colours = [], stage_colours(trace.stages)
    for (axis, kind), pairs in points.items():
        steps, kept = map(list, zip(*_thinned(pairs, most), strict=True))
        seconds, stages = [trace.seconds[i] for i in steps], [trace.steps[i].stage for i in steps]
        lines.append(Line(label, axis, KIND_LABELS[kind], steps, seconds, kept, stages, colours))
    return lines


def stage_colours(stages: Iterable[str]) -> dict[str, str]:
    """A stage has the same colour in every run. Only one that would look like another of its run gives way."""
    stages = list(dict.fromkeys(stages))
    colours = {stage: PALETTE[_USUAL_STAGES.index(stage)] for stage in stages if stage in _USUAL_STAGES}
    for stage in stages:
        if stage not in colours:
            first = zlib.crc32(stage.encode(errors="replace")) % len(PALETTE)
            order = PALETTE[first:] + PALETTE[:first]
            colours[stage] = next((colour for colour in order if colour not in colours.values()), order[0])
    return {stage: colours[stage] for stage in stages}


def main_axis(lines: list[Line]) -> str:
    """The log-likelihood of whole trees if there is any, or else what was plotted last."""
    if not lines or any(line.axis == LIKELIHOOD for line in lines):
        return LIKELIHOOD
    return max(lines, key=lambda line: line.steps[-1]).axis


def _name(source: Source) -> str:
    if isinstance(source, Run) and source._request.candidates:
        return f"{source.method.name}, automatic model"
    if isinstance(source, Run):
        return f"{source.method.name}, {source.problem.model.name}"
    return f"{source.method}, {source.model.name}" if isinstance(source, Fit) else "run"


def _thinned(points: list[tuple[int, float]], most: int) -> list[tuple[int, float]]:
    """Each stretch keeps its lowest and highest point, so that the best value is never lost."""
    if len(points) <= most:
        return points
    size = math.ceil(2 * len(points) / most)
    stretches = [points[start : start + size] for start in range(0, len(points), size)]
    extremes = {pick(stretch, key=lambda point: point[1]) for stretch in stretches for pick in (min, max)}
    return sorted({points[0], points[-1], *extremes})


def status_of(source: Source) -> str:
    """A sentence on where a run stands."""
    if isinstance(source, Run) and source._is_compiling:
        return f"{NOTICE}. The run's clock waits."
    if isinstance(source, Run) and not source.done:
        step = source.latest
        where = f"{step.stage}, {KIND_LABELS[step.kind]} {as_text(step.objective)}" if step else "starting"
        return f"{'Stopping' if source.stopping else 'Running'}, {source.seconds:.1f} s: {where}{source._outlook}"
    if isinstance(source, Run) and source.error:
        return f"Failed: {sentence_for(source.error)}"
    fit = source.result() if isinstance(source, Run) else source
    seconds = max(trace_of(source).seconds, default=0)
    if not isinstance(fit, Fit):
        return f"{len(fit)} steps in {seconds:.1f} s"
    ending = (
        f"Converged in {seconds:.1f} s" if fit.converged else f"Stopped after {seconds:.1f} s, not converged"
    )
    return f"{ending}: {KIND_LABELS[fit.likelihood_kind]} {as_text(fit.log_likelihood)}"


def summaries(sources: Mapping[str, Source]) -> list[str]:
    return [f"{label}. {status_of(source)}".removesuffix(".") + "." for label, source in sources.items()]
