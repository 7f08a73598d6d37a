"""`phylowidgets site-rates`, `ancestors` and `map-quartets`."""

from argparse import Namespace
from typing import Any

from phylowidgets import analyses
from phylowidgets.core import Alignment

from .questions import add_question, fitted, settings


def add_to(subparsers: Any) -> None:
    add_question(subparsers, "site-rates", "estimate the rate of each site", _site_rates)
    add_question(subparsers, "ancestors", "reconstruct ancestral sequences", _ancestors)
    parser = add_question(
        subparsers, "map-quartets", "count the quartets that the data resolve", _map_quartets
    )
    parser.add_argument("--quartets", type=int, default=10_000, metavar="N", help="the most to use")


def _site_rates(arguments: Namespace, alignment: Alignment) -> Any:
    return analyses.site_rates(fitted(arguments, alignment, arguments.model))


def _ancestors(arguments: Namespace, alignment: Alignment) -> Any:
    return analyses.ancestral_states(fitted(arguments, alignment, arguments.model))


def _map_quartets(arguments: Namespace, alignment: Alignment) -> Any:
    fit = fitted(arguments, alignment, arguments.model)
    return analyses.likelihood_mapping(fit, quartets=arguments.quartets, **settings(arguments))
