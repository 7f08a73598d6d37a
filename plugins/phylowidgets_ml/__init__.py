"""Maximum likelihood."""

from collections.abc import Iterator

import phylowidgets as pw
from phylowidgets import core


def search(problem: pw.Problem, options: object) -> Iterator[pw.Step]:
    assert problem.start is not None
    for estimate in core.optimise_steps(
        problem.alignment, problem.start, problem.model, start=problem.start_model, threads=problem.threads
    ):
        yield problem.step("optimise", *estimate)


@pw.hookimpl
def phylowidgets_methods() -> list[pw.Method]:
    return [pw.Method("ml", search, fits_topology=True)]
