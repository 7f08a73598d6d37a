"""Checks an alphabet against what reading, writing and the likelihood rely on."""

import io
from functools import partial

import numpy as np

from phylowidgets import inference
from phylowidgets.core import Alignment, Alphabet, PhyloError, Tree
from phylowidgets.host import lookup
from phylowidgets.host import model as parse_model
from phylowidgets.host.registry import registered_for_now
from phylowidgets.io import read_alignment, write_alignment

from .conformance import Conformance, require, run_checks, saved_and_loaded

_FORMATS = ("fasta", "phylip")


def check_alphabet(alphabet: Alphabet | str) -> Conformance:
    """Check an alphabet, and raise `ConformanceError` with all that is wrong.

    - symbols: each is read as itself, in either letter case, and stands for one or more states;
    - files: an alignment of all the symbols comes back from FASTA and from PHYLIP;
    - default model: if it names one, that is registered, is for these states, and fits an alignment of all the
      symbols, which then comes back from the saved fit.

    Args:
        alphabet: an `Alphabet`, which need not be registered, or the name of one that is.
    """
    chosen = lookup("alphabet", alphabet) if isinstance(alphabet, str) else alphabet
    if not isinstance(chosen, Alphabet):
        raise PhyloError(f"check_alphabet takes an Alphabet or its name, not {alphabet!r}.")
    # Each symbol begins a row, where a format is most likely to take it for something else.
    codes = np.arange(len(chosen.symbols))
    rows = [np.roll(codes, -first) for first in codes]
    data = Alignment(tuple(f"taxon{first}" for first in codes), np.array(rows), chosen)
    with registered_for_now(chosen):
        return run_checks(
            f"The alphabet {chosen.name!r}",
            {"symbols": partial(_symbols, chosen)},
            {"files": partial(_files, data), "default model": partial(_default_model, data)},
        )


def _symbols(alphabet: Alphabet) -> str:
    for code, symbol in enumerate(alphabet.symbols):
        require(
            alphabet.encode(symbol + symbol.lower()).tolist() == [code, code],
            f"{symbol!r} is not read as itself. A synonym must not be a state, an ambiguity code or a missing symbol.",
        )
        require(alphabet.masks[code].any(), f"{symbol!r} stands for no state, so no tree could explain it.")
    return f"{alphabet.n_states} states and {len(alphabet.symbols) - alphabet.n_states} other symbols."


def _files(data: Alignment) -> str:
    for format in _FORMATS:
        advice = f"An alignment of all its symbols does not come back from {format.upper()}"
        try:
            write_alignment(data, text := io.StringIO(), format=format)
            back = read_alignment(text.getvalue().encode(), format=format, alphabet=data.alphabet.name)
        except PhyloError as error:
            raise PhyloError(f"{advice}: {error}") from None
        require(back == data, f"{advice}. Use no symbol that the format has a meaning for.")
    return f"All symbols come back from {' and '.join(map(str.upper, _FORMATS))}."


def _default_model(data: Alignment) -> str:
    if (name := data.alphabet.default_model) is None:
        return "It names none, so users must."
    model = parse_model(name).for_data(data)
    three = data.select(taxa=data.names[:3])
    three = three.variable_sites() if "conditioning" in model.features else three
    tree = Tree.from_parents(three.names, [3, 3, 3, -1])
    fit = inference.fit(three, tree, name, seed=1, threads=1, progress=False)
    require(np.isfinite(fit.log_likelihood), f"Under {name}, its symbols have no finite likelihood.")
    require(saved_and_loaded(fit).alignment == three, "The alignment does not come back from a saved fit.")
    return f"{name} fits its symbols, and the fit can be saved."
