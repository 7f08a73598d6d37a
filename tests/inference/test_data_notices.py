import itertools
import re
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

import phylowidgets as pw
from phylowidgets.core import memory
from phylowidgets.inference import data_notices

TREE = "(a:0.1,b:0.1,(c:0.1,(d:0.1,e:0.1):0.1):0.1);"


@pytest.fixture(scope="module")
def rows():
    alignment = pw.simulate(TREE, "JC", n_sites=80, seed=1)
    return {name: alignment.sequence(name) for name in alignment.names}


def shifted(row):
    return row.translate(str.maketrans("ACGT", "CGTA"))


AWKWARD = {
    "Identical sequences .'a', 'b' and 'c'": lambda r: r | {"b": r["a"], "c": r["a"]},
    "Identical sequences .'a', 'b', 'c', 'd' and 1 more": lambda r: dict.fromkeys(r, r["a"]),
    "No data in 'e'": lambda r: r | {"e": "-?" * 40},
    "No data in 'b', 'c', 'd' and 'e'": lambda r: dict.fromkeys(r, "-" * 80) | {"a": r["a"]},
    "Only gaps at 2 of the sites": lambda r: {name: f"-{row}N" for name, row in r.items()},
    "No G occurs": lambda r: {name: row.replace("G", "A") for name, row in r.items()},
    "no site in common .'a' and 'b'": lambda r: (
        r | {"a": r["a"][:40] + "-" * 40, "b": "-" * 40 + r["b"][40:]}
    ),
    "as different as random ones": lambda r: r | {"e": shifted(r["d"])},
    "No data in 'e'.*Identical.*Only gaps.*No C or G or T": lambda r: dict.fromkeys(r, "A-") | {"e": "--"},
}


@pytest.mark.parametrize("words", AWKWARD)
@pytest.mark.parametrize("method", ["ml", "bionj", "fixed"])
def test_awkward_data_fit_with_one_notice_and_every_taxon(rows, words, method):
    alignment = pw.Alignment.from_sequences(AWKWARD[words](rows))
    with pytest.warns(pw.PhyloWarning, match=words) as caught:
        if method == "fixed":
            fit = pw.fit(alignment, TREE, "GTR+I+G4")
        else:
            fit = pw.infer(alignment, "HKY+G4", method=method, seed=1, threads=1)
    assert fit.notices == tuple(str(warning.message) for warning in caught)
    assert len(fit.notices) == 1
    assert sorted(fit.tree.names) == list("abcde")
    assert np.isfinite([fit.log_likelihood, *fit.tree.lengths, *fit.model.parameters.values()]).all()


@pytest.mark.filterwarnings("error")
def test_ordinary_data_get_no_notice(rows):
    assert pw.fit(pw.Alignment.from_sequences(rows), TREE, "JC").notices == ()


def test_negative_lengths_are_raised_with_a_notice(rows):
    with pytest.warns(pw.PhyloWarning, match="negative"):
        fit = pw.fit(pw.Alignment.from_sequences(rows), "(a:0,b:0,(c:-0.01,(d:0.1,e:0.1):0.1):0.1);", "JC")
    assert fit.log_likelihood == pytest.approx(pw.fit(fit.alignment, TREE, "JC").log_likelihood, abs=0.01)


@pytest.mark.parametrize("seed", range(20))
def test_the_pairs_are_those_that_brute_force_finds(seed, monkeypatch):
    monkeypatch.setattr(data_notices, "_ROWS_AT_ONCE", 4)
    rng = np.random.default_rng(seed)
    codes = np.where(rng.random((15, 12)) < rng.random((15, 1)) ** 3, rng.integers(4, size=(15, 12)), 0)
    codes[rng.random(codes.shape) < rng.random((15, 1)) ** 3] = 4
    rows = {f"t{i}": "".join("ACGT-"[code] for code in row) for i, row in enumerate(codes)}
    shared = [
        [x != y for x, y in zip(a, b, strict=True) if "-" not in x + y]
        for a, b in itertools.combinations([row for row in rows.values() if row.strip("-")], 2)
    ]
    notice = data_notices.data_notice(pw.Alignment.from_sequences(rows))
    for words, count in [
        ("in common", shared.count([])),
        ("random ones", sum(np.mean(pair) >= 0.75 for pair in shared if pair)),
    ]:
        told = "".join(re.findall(rf"{words} \((.*?)\)", notice))
        assert told.count(" and ") + sum(map(int, re.findall(r"(\d+) more", told))) == count


@pytest.mark.parametrize(("method", "n_taxa", "n_sites"), [("ml", 500, 40_000), ("nj", 3000, 10)])
def test_a_job_that_cannot_fit_is_refused_before_it_starts(monkeypatch, method, n_taxa, n_sites):
    monkeypatch.setattr(memory, "available_memory", lambda: 2 * 10**8)
    codes = np.random.default_rng(1).integers(4, size=(n_taxa, n_sites))
    alignment = pw.Alignment(tuple(map(str, range(n_taxa))), codes, pw.core.DNA)
    with pytest.raises(pw.PhyloError, match=rf"{n_taxa:,} taxa.*needs about 0\.\d\d GB.*0\.20 GB is free"):
        pw.start(alignment, method=method, threads=1)


def test_the_estimate_is_near_what_an_engine_takes():
    alignment = pw.datasets.load("protein37")
    tree, model = (
        pw.core.parsimony_tree(alignment, np.random.default_rng(1)).with_lengths(0.1),
        pw.model("LG+G4{1}"),
    )
    pw.core.Engine(alignment, tree, model)  # Whatever is imported or cached on first use.
    tracemalloc.start()
    pw.core.Engine(alignment, tree, model)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak <= pw.core.engine_memory(alignment, model) < 2 * peak


def test_data_without_constant_sites_get_a_notice(own_terms):
    whole = pw.datasets.load("primates5")
    varies = np.ptp(whole.codes, axis=0) > 0
    snps = whole.select(sites=np.flatnonzero(varies))
    with pytest.warns(pw.PhyloWarning, match=r"No site is constant\..*\+ASC.*with_constant_sites"):
        pw.infer(snps, "JC", method="nj")
    parts = {
        "snps": np.flatnonzero(varies)[:30],
        "rest": np.setdiff1d(range(len(varies)), np.flatnonzero(varies)[:30]),
    }
    with pytest.warns(pw.PhyloWarning, match="No site is constant in the part 'snps'"):
        pw.infer(whole, pw.partitioned(parts, "JC"), method="nj")
    assert pw.infer(snps, "JC+ASC", effort="fast").notices == pw.infer(whole, "JC", method="nj").notices == ()


def test_heterozygous_sites_are_sites_in_common():
    rows = {"a": "ACGTRYRY", "b": "RYRYACGT", "c": "ACGTACGT", "d": "ACGTACGA"}
    assert "in common" not in data_notices.data_notice(pw.Alignment.from_sequences(rows))
    apart = rows | {"a": "ACGT----", "b": "----ACGT"}
    assert "in common ('a' and 'b')" in data_notices.data_notice(pw.Alignment.from_sequences(apart))


def test_a_sequence_that_was_copied_in_one_gene_is_pointed_out():
    genes = pw.datasets.load("vertebrates17")
    genes = {"one": genes.select(sites=slice(999)), "two": genes.select(sites=slice(999, None))}
    assert data_notices.data_notice(pw.concatenate(genes)) == ""
    rows = {name: genes["two"].sequence(name) for name in genes["two"].names}
    copied = pw.concatenate(genes | {"two": pw.Alignment.from_sequences(rows | {"Frog": rows["Human"]})})
    assert data_notices.data_notice(replace(copied, charsets={})) == ""
    assert "far apart in the others ('Frog' and 'Human' in 'two')" in data_notices.data_notice(copied)


def test_close_relatives_and_slow_genes_may_be_identical():
    tree = pw.Tree.from_newick("((a:0.0003,b:0.0003):0.1,c:0.1,(d:0.1,e:0.1):0.1);")
    speeds = {"slow": 0.002, "usual": 1, "fast": 3}
    genes = {
        gene: pw.simulate(tree.with_lengths(speed * tree.lengths), "JC", n_sites=1000, seed=3)
        for gene, speed in speeds.items()
    }
    assert len({genes["slow"].sequence(name) for name in "acde"}) < 4
    assert "one gene" not in data_notices.data_notice(pw.concatenate(genes))
