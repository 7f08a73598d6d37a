"""Hill climbing: move to a better neighbour until there is none."""

from collections.abc import Callable, Iterator
from functools import partial

import phylowidgets as pw

from . import climbing
from .options import HillClimbOptions
from .search import Search, starting_tree


def run(problem: pw.Problem, options: HillClimbOptions) -> Iterator[pw.Step]:
    if options.preset and options.moves:
        raise pw.PhyloError(
            f"The preset {options.preset!r} has its own moves. Give preset or moves, not both."
        )
    radius = options.radius
    recipes: dict[str | None, tuple[str, Callable[[Search], Iterator[pw.Step]]]] = {
        None: ("bionj", partial(climbing.climb, moves=options.moves or "spr", radius=radius)),
        "phyml": ("bionj", climbing.climb_by_simultaneous_nni),
        "phyml_spr": ("bionj", partial(climbing.climb_by_ranked_spr, radius=radius)),
        "raxml": ("parsimony", partial(climbing.climb_by_lazy_spr, radius=radius)),
    }
    usual_start, climb = recipes[options.preset]
    search = Search(problem, starting_tree(problem, options.start_tree or usual_start))
    yield search.step("start")
    yield from climbing.with_parameters(search, climb)
    yield from search.finish()
