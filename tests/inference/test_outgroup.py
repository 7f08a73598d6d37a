import pytest
from cases import bundled

import phylowidgets as pw

DATA, TREE = bundled("primates5")
QUIET = {"seed": 1, "threads": 1}


def root_of(fit):
    return min((sorted(fit.tree.clade(child)) for child in fit.tree.children[fit.tree.root]), key=len)


def test_it_only_orients_the_result():
    plain, rooted = (
        pw.infer(DATA, "HKY", outgroup=group, **QUIET) for group in (None, ["Orangutan", "Gibbon"])
    )
    assert rooted.tree.rooted and root_of(rooted) == ["Gibbon", "Orangutan"]
    assert (rooted.log_likelihood, rooted.n_parameters) == (plain.log_likelihood, plain.n_parameters)
    assert pw.log_likelihood(DATA, rooted.tree, rooted.model) == pytest.approx(plain.log_likelihood, abs=1e-8)
    assert root_of(pw.fit(DATA, TREE, "HKY", outgroup="Gibbon")) == ["Gibbon"]
    assert root_of(pw.start(DATA, "HKY", outgroup="Gibbon").result()) == ["Gibbon"]
    assert root_of(pw.bootstrap(rooted, replicates=20, **QUIET)) == ["Gibbon", "Orangutan"]


def test_each_gene_is_rooted_on_those_that_it_has():
    genes = [
        DATA.select(taxa=[name for name in DATA.names if name not in gone])
        for gone in (["Gibbon"], ["Gibbon", "Orangutan"])
    ]
    with pytest.warns(pw.PhyloWarning, match="lacks 'Gibbon'"):
        first, second = pw.infer(genes, "JC", outgroup=["Gibbon", "Orangutan"], **QUIET)
    assert root_of(first) == ["Orangutan"]
    assert not second.tree.rooted and "not rooted" in second.notices[-1]


def test_a_scattered_outgroup_does_not_cost_the_search():
    with pytest.warns(pw.PhyloWarning, match="rooted on 'Gibbon' alone"):
        assert root_of(pw.infer(DATA, "JC", outgroup=["Gibbon", "Human"], **QUIET)) == ["Gibbon"]


@pytest.mark.parametrize(
    ("model", "outgroup", "message"),
    [
        ("JC", "Gibon", "lacks the outgroup 'Gibon'.*Gibbon"),
        ("JC", DATA.names, "every taxon"),
        ("JC", [], "name of a taxon"),
        ("UNREST", "Gibbon", "depends on the root"),
    ],
)
def test_refusals_come_before_the_search(model, outgroup, message):
    with pytest.raises(pw.PhyloError, match=message):
        pw.start(DATA, model, outgroup=outgroup)


def test_under_a_model_with_a_direction_it_fixes_the_root_of_a_given_tree():
    fit = pw.fit(DATA, TREE.unroot(), "UNREST", outgroup="Human")
    assert root_of(fit) == ["Human"]
    assert fit.log_likelihood == pytest.approx(
        pw.fit(DATA, TREE.reroot("Human"), "UNREST").log_likelihood, abs=1e-3
    )
