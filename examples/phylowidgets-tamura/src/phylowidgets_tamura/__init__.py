"""Tamura's 1992 model, and a plain search by nearest-neighbour interchanges."""

import phylowidgets as pw

from .model import T92
from .search import PLAIN_NNI


@pw.hookimpl
def phylowidgets_models() -> list[pw.SubstitutionModel]:
    return [T92]


@pw.hookimpl
def phylowidgets_methods() -> list[pw.Method]:
    return [PLAIN_NNI]
