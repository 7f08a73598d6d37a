"""Partitioned fits against IQ-TREE 2.0.7, the choice of a scheme, and parts that cannot be fitted."""

from dataclasses import replace
from itertools import combinations
from pathlib import Path

import pytest

import phylowidgets as pw

DATA = Path(__file__).parents[1] / "data"
TREE = "((a:0.1,b:0.2):0.1,c:0.1,(d:0.15,e:0.1):0.1);"
CODON_POSITIONS = (
    b"DNA, first_and_second = 1-999\\3, 2-999\\3\nDNA, third = 3-999\\3\nDNA, rest = 1000-1998\n"
)


@pytest.mark.parametrize(
    ("name", "model", "lengths", "value", "n_parameters"),
    [
        ("turtles12", "HKY+F+G4", "proportional", -5380.1407, 44),
        ("turtles12", "HKY+F+G4", "equal", -5385.1353, 41),
        ("turtles12", "HKY+F+G4", "separate", -5278.9855, 94),
        ("vertebrates17", "HKY+F+G4", "proportional", -21479.0905, 48),
        ("vertebrates17", "HKY+F+G4", "equal", -21480.5305, 46),
        ("vertebrates17", "HKY+F+G4", "separate", -21415.8126, 108),
        ("vertebrates17", "GTR+F+G4", "proportional", -21137.2331, 60),
        ("vertebrates17", "GTR+F+G4", "equal", -21139.1481, 58),
        ("vertebrates17", "GTR+F+G4", "separate", -21076.931, 120),
    ],
)
def test_iqtrees_fits_are_reached(name, model, lengths, value, n_parameters):
    data = pw.datasets.load(name)
    parts = data.charsets if name == "turtles12" else pw.read_partitions(CODON_POSITIONS)
    fit = pw.fit(data, pw.read_tree(DATA / f"{name}.nwk"), pw.partitioned(parts, model, lengths=lengths))
    assert fit.log_likelihood == pytest.approx(value, abs=0.05)
    assert fit.n_parameters == n_parameters


def genes(**models):
    return pw.concatenate({n: pw.simulate(TREE, m, n_sites=400, seed=ord(n)) for n, m in models.items()})


def test_merging_finds_the_best_of_all_schemes():
    data, candidates = genes(w="JC", x="K80{20}", y="JC", z="K80{20}"), ["JC", "K80"]
    best = pw.select_model(data, TREE, candidates, partitions=data.charsets, merge=True, seed=1).best
    assert {name: part.name for name, part in best.model.parts.items()} == {"w+y": "JC", "x+z": "K80"}
    for size in (1, 2):
        for one in combinations("wxyz", size):
            groups = {"one": one, "other": sorted({*"wxyz"} - {*one})}
            parts = {
                name: sorted(s for gene in own for s in data.charsets[gene]) for name, own in groups.items()
            }
            assert (
                best.bic <= pw.select_model(data, TREE, candidates, partitions=parts, seed=1).best.bic + 0.05
            )


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({"x": range(401), "y": range(400, 800)}, "'x' and 'y' overlap"),
        ({"x": range(400), "y": range(400, 801)}, "'y'.*800"),
        ({"x": range(400), "y": range(402, 800)}, "No part has sites 401-402.*after 'x'"),
    ],
)
def test_parts_must_cover_each_site_once(parts, words):
    with pytest.raises(pw.PhyloError, match=words):
        pw.fit(genes(x="JC", y="JC"), TREE, pw.partitioned(parts, "JC"))


def with_gaps(data, **taxa_by_part):
    codes = data.codes.copy()
    for part, taxa in taxa_by_part.items():
        for taxon in taxa:
            codes[data.row(taxon), data.charsets[part]] = data.alphabet.missing_code
    return replace(data, codes=codes)


def test_parts_with_too_few_data_are_named():
    data = genes(x="JC", y="JC")
    model = pw.partitioned(data.charsets, "JC")
    with pytest.raises(pw.PhyloError, match="only gaps and missing data in the part 'y'"):
        pw.fit(with_gaps(data, y="abcde"), TREE, model)
    with pytest.raises(pw.PhyloError, match="No taxon that has data in the part 'y'"):
        pw.fit(with_gaps(data, x="de", y="abc"), TREE, model)
    with pytest.warns(pw.PhyloWarning, match="Fewer than four taxa have data in the part 'y'"):
        assert pw.fit(with_gaps(data, y="ab"), TREE, model).parts["taxa"].tolist() == [5, 3]
