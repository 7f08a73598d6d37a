"""A model laid over an alignment: which numbers go with which sites. Every likelihood begins here."""

from typing import TypeAlias

import numpy as np

from ..data.alignment import Alignment
from ..errors import PhyloError
from .mixture import Mixture, Numbers
from .model import Model
from .process import Process

Valued: TypeAlias = Model | Numbers | Process


def numbers_for(model: Valued, alignment: Alignment) -> Numbers:
    """A model's numbers, if they fit the alignment site by site. Free frequencies are counted from it."""
    if isinstance(model, Model):
        model.check_alphabet(alignment)
        model = model.with_counted_frequencies(alignment).numbers
    numbers = Numbers((Mixture((model,)),)) if isinstance(model, Process) else model
    for mixture, data in zip(numbers.parts, parts_for(numbers, alignment), strict=True):
        if mixture.n_states != data.alphabet.n_states:
            raise PhyloError(
                f"The model has {mixture.n_states} states and the sites have {data.alphabet.n_states}, so it has no "
                "site-by-site likelihood. Choose a single-site model, or the model's own method."
            )
    return numbers


def parts_for(model: Model | Numbers, alignment: Alignment) -> tuple[Alignment, ...]:
    """The data of each of a model's parts."""
    return (alignment,) if model.partition is None else alignment.divided(model.partition).parts


def constant_patterns(data: Alignment) -> Alignment:
    """For each state, a column in which every taxon that has data has that state."""
    codes = [
        range(data.alphabet.n_states) if has else [data.alphabet.missing_code] * data.alphabet.n_states
        for has in data.has_data
    ]
    return Alignment(data.names, np.array(codes), data.alphabet)
