import pickle

import numpy as np
import pytest
from cases import random_case

import phylowidgets as pw

SMALL = {"a": "ACGTA-", "b": "acguaN", "c": "ACTRA?"}


def test_sequences_are_read_in_upper_case_with_u_as_t():
    alignment = pw.Alignment.from_sequences(SMALL)
    assert (alignment.names, alignment.n_sites, alignment.alphabet.name) == (("a", "b", "c"), 6, "dna")
    assert alignment.sequence("b") == "ACGTAN"
    assert pickle.loads(pickle.dumps(alignment)) == alignment


def test_patterns_give_the_columns_back():
    alignment, _, _ = random_case("JC", 0, n_taxa=4, n_sites=400)
    patterns, masks = alignment.patterns, alignment.alphabet.masks
    assert np.array_equal(masks[patterns.codes[:, patterns.of_site]], masks[alignment.codes])
    assert len(patterns) == len(np.unique(masks[alignment.codes], axis=1)[0])
    assert patterns.weights.sum() == 400


def test_counted_frequencies_ignore_gaps_and_share_ambiguities():
    alignment = pw.Alignment.from_sequences({"a": "AAAGRRRR--", "b": "CCTTTTTTNN"})
    assert alignment.frequencies == pytest.approx(np.array([6, 2, 2, 6]) / 16, abs=1e-5)


def test_selection_remembers_which_sites_were_not_neighbours():
    chosen = pw.Alignment.from_sequences(SMALL).select(taxa=["c", "a"], sites=[0, 1, 3, 4])
    assert (chosen.sequence("c"), chosen.names, chosen.breaks) == ("ACRA", ("c", "a"), (2,))
    assert chosen.select(sites=slice(1, None)).breaks == (1,)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda a: a.select(taxa=["aa"]), "Did you mean 'a'"),
        (lambda a: a.select(sites=[6]), "0 to 5"),
        (lambda a: a.select(sites=slice(9, 12)), "empty"),
        (lambda a: a.select(taxa=["a", "a"]), "More than one"),
        (lambda a: a.with_weights([1, 2]), "6 site weights"),
        (lambda a: a.from_sequences({**SMALL, "d": "ACG"}), "'d' has 3 sites"),
        (lambda a: a.from_sequences({**SMALL, "d": "AC#TAA"}), "'#' at site 3"),
        (lambda a: a.from_sequences({}), "empty"),
        (lambda a: a.from_sequences(["AC", "AG"]), "by name"),
    ],
)
def test_errors_name_the_cause(make, cause):
    with pytest.raises(pw.PhyloError, match=cause):
        make(pw.Alignment.from_sequences(SMALL))
