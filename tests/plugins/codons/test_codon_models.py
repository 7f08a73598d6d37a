"""The codon models against codeml, and against matrices that are written out from the papers."""

import json
from itertools import product

import numpy as np
import pytest
from Bio.Data import CodonTable
from cases import DATA, SHARED, bundled
from phylowidgets_codons.posteriors import site_posteriors
from scipy.linalg import expm

import phylowidgets as pw
from phylowidgets import core

CASES = json.loads((DATA / "codeml_values.json").read_text())
QUIET = {"seed": 1, "threads": 1}
APES, MONKEYS = ["human", "gibbon"], ["colobus", "langur"]


def coding(name):
    if name != "lysin25":
        data, tree = bundled(name)
        return data.as_codons(), tree
    if not SHARED.is_dir():
        pytest.skip("the large alignments are not part of the project")
    path = SHARED / "data" / "benchmark" / "lysin25.fasta"
    return pw.read_alignment(path, alphabet="codon"), pw.read_tree(SHARED / "data" / "trees" / "lysin25.nwk")


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['data']}-{case['model']}")
def test_equals_codeml(case):
    codons, tree = coding(case["data"])
    fit = pw.fit(
        codons, tree.mark(case["foreground"]) if "foreground" in case else tree, case["model"], **QUIET
    )
    values, term = fit.model.parameters, fit.model.term("classes")
    # codeml gives an absent codon the frequency 0, where +F gives it 0.00001.
    assert fit.log_likelihood == pytest.approx(
        case["log_likelihood"], abs=0.02 if case["model"] == "M0+F" else 0.002
    )
    counted = {"F3X4": 9, "F1X4": 3, "FQ": 0, "F": 60}[case["model"].partition("+")[2]]
    assert fit.n_parameters == case["estimated_parameters"] + counted
    assert (values["kappa"], fit.tree.total_length) == pytest.approx(
        (case["kappa"], case["length_per_codon"]), rel=0.002
    )
    if "weights" in case:
        expected = [case[key] for key in ("weights", "omegas", "foreground_omegas") if key in case]
        assert np.array(term.classes(values)) == pytest.approx(np.array(expected), rel=0.02, abs=0.001)
    else:
        omegas = [value for name, value in values.items() if name.startswith("omega")]
        assert omegas == pytest.approx(case.get("omegas") or [case["omega"]], rel=0.002)
    if "beb" in case:
        found = {str(site): p for site, p in enumerate(site_posteriors(fit)[1], start=1) if p > 0.5}
        assert found == pytest.approx(case["beb"], abs=0.003)


def written_out(code, omega, kappa, bases, *, by_base=False):
    """Q before scaling, and its equilibrium."""
    meaning = CodonTable.unambiguous_dna_by_id[code].forward_table
    codons = sorted(meaning)
    weight = {
        codon: np.prod([bases[at]["ACGT".index(base)] for at, base in enumerate(codon)]) for codon in codons
    }
    q = np.zeros((len(codons), len(codons)))
    for (i, old), (j, new) in product(enumerate(codons), repeat=2):
        if len(changed := [at for at in range(3) if old[at] != new[at]]) == 1:
            (at,) = changed
            q[i, j] = bases[at]["ACGT".index(new[at])] if by_base else weight[new]
            q[i, j] *= kappa if {old[at], new[at]} in ({"A", "G"}, {"C", "T"}) else 1
            q[i, j] *= omega if meaning[old] != meaning[new] else 1
    frequencies = np.array(list(weight.values()))
    return q - np.diag(q.sum(axis=1)), frequencies / frequencies.sum()


BASES = np.array([[0.1, 0.2, 0.3, 0.4], [0.4, 0.1, 0.2, 0.3], [0.25, 0.35, 0.15, 0.25]])
F3X4 = "+F3X4{" + ",".join(map(str, BASES.ravel())) + "}"


@pytest.mark.parametrize("code", [1, 2, 12])
@pytest.mark.parametrize(("name", "kappa"), [("GY{0.3,4}", 4), ("MG{0.3}", 1), ("MGK{0.3,4}", 4)])
@pytest.mark.parametrize(
    ("frequencies", "bases"),
    [(F3X4, BASES), ("+F1X4{0.1,0.2,0.3,0.4}", BASES[[0, 0, 0]]), ("+FQ", np.ones((3, 4)))],
    ids=["F3X4", "F1X4", "FQ"],
)
def test_the_matrices_are_those_of_the_papers(code, name, kappa, frequencies, bases):
    model = pw.model(name + frequencies).for_alphabet(core.codon_alphabet(code))
    q, equilibrium = written_out(code, 0.3, kappa, bases, by_base=name.startswith("MG"))
    assert model.frequencies == pytest.approx(equilibrium)
    assert np.allclose(model.rate_matrix, q / -(equilibrium @ np.diag(q)), rtol=1e-10, atol=0)


@pytest.mark.parametrize(("model", "expected"), [("MGK+F3X4", -902.7204), ("MGK+F1X4", -911.1004)])
def test_muse_gaut_equals_codeml(model, expected):
    """Its CodonFreq = 5 and 4."""
    assert pw.fit(*coding("lysozyme7"), model, **QUIET).log_likelihood == pytest.approx(expected, abs=0.002)


def test_muse_gaut_with_counted_codons_has_them_as_its_equilibrium():
    codons = coding("hiv13")[0]
    model = pw.model("MGK{0.3,4}+F").with_counted_frequencies(codons)
    assert core.stationary_distribution(model.rate_matrix) == pytest.approx(codons.frequencies, abs=5e-5)


def test_the_branch_site_likelihood_by_brute_force():
    codons = coding("lysozyme7")[0].select(taxa=["human", "langur", "marmoset"], sites=slice(40))
    tree = pw.Tree.from_newick("(human:0.1,langur #1:0.3,marmoset:0.2);")
    weights, behind, ahead = [0.5, 0.3, 0.125, 0.075], [0.2, 1, 0.2, 1], [0.2, 1, 6, 6]
    frequencies = written_out(1, 1, 3, BASES)[1]
    sites = np.zeros(codons.n_sites)
    for kind, weight in enumerate(weights):
        at_centre = np.tile(frequencies, (codons.n_sites, 1))
        for tip, omegas in enumerate([behind, ahead, behind]):
            each = [written_out(1, omega, 3, BASES)[0] for omega in omegas]
            mean = sum(w * -(frequencies @ np.diag(q)) for w, q in zip(weights, each, strict=True))
            at_centre *= expm(each[kind] / mean * tree.lengths[tip])[:, codons.codes[tip]].T
        sites += weight * at_centre.sum(axis=1)
    value = pw.log_likelihood(codons, tree, "branch-site{3}+OMEGA{0.5,0.3,0.2,0.2,6}" + F3X4)
    assert value == pytest.approx(np.log(sites).sum(), abs=1e-6)


def test_a_branch_model_takes_any_number_of_marks_by_any_name(tmp_path):
    codons, tree = coding("lysozyme7")
    named = pw.fit(codons, tree.mark(APES, "apes <b>").mark(MONKEYS, "leaf eaters"), "branch", **QUIET)
    numbered = tree.mark(APES, "1").mark(MONKEYS, "2").with_lengths(named.tree.lengths)
    assert list(named.model.parameters)[1:4] == ["omega_0", "omega_apes <b>", "omega_leaf eaters"]
    assert named.log_likelihood == pytest.approx(-901.1023, abs=0.002)  # codeml's.
    for marked in (named.tree, numbered):
        assert pw.log_likelihood(codons, marked, str(named.model)) == pytest.approx(named.log_likelihood)
    named.save(tmp_path / "fit.phylo")
    assert pw.load(tmp_path / "fit.phylo").model == named.model
    with pytest.raises(pw.PhyloError, match="no parameter 'omega_apes <b>'"):
        pw.log_likelihood(codons, numbered.mark(APES, "leaf eaters").mark(MONKEYS, "others"), named.model)


def test_marks_that_leave_no_background_spend_no_parameter_on_it():
    codons = coding("lysozyme7")[0].select(taxa=["human", "langur", "marmoset"])
    plain = pw.fit(codons, "(human,langur #1,marmoset);", "branch", **QUIET)
    for text in ("(human{a},langur{b},marmoset{a});", "(human{Reference},langur{Test},marmoset{Reference});"):
        with core.silenced():
            fit = pw.fit(codons, text, "branch", **QUIET)
        assert (fit.log_likelihood, fit.n_parameters) == pytest.approx(
            (plain.log_likelihood, plain.n_parameters)
        )
    with pytest.raises(pw.PhyloError, match="no background"):
        pw.fit(codons, "(human #1,langur #1,marmoset #1);", "branch")
    with pytest.raises(pw.PhyloError, match="one foreground"):
        pw.fit(codons, "(human #1,langur #2,marmoset);", "branch-site")


def test_the_two_branches_at_a_root_count_apart_if_one_is_marked():
    codons, model = coding("lysozyme7")[0], pw.model("branch")
    texts = ["((a,b) #1,(c,d));", "((a,b) #1,(c,d) #1);"]
    assert [model.count_lengths(codons, pw.Tree.from_newick(text)) for text in texts] == [6, 5]


@pytest.mark.parametrize(
    ("null", "alternative", "distribution"),
    [
        ("M0", "M3", "χ²(4)"),
        ("M0", "branch", "χ²(1)"),
        ("M1a", "M2a", "χ²(2)"),
        ("M8a", "M8", "½ χ²(0) + ½ χ²(1)"),
        ("M1a", "branch-site", "χ²(2)"),
        ("branch-site-null", "branch-site", "½ χ²(0) + ½ χ²(1)"),
        ("MG", "MGK", "χ²(1)"),
    ],
)
def test_lrt_knows_which_are_nested(null, alternative, distribution):
    codons = coding("lysozyme7")[0].select(taxa=["human", "langur", "marmoset"], sites=slice(60))
    marked, plain = "(human,langur #1,marmoset);", "(human,langur,marmoset);"
    first = pw.fit(codons, marked if "branch" in null else plain, null, **QUIET)
    # It is stopped at once, so the test has to bring it up from the null.
    test = pw.lrt(first, pw.fit(codons, marked, alternative, time_limit=0, **QUIET), threads=1)
    assert test.distribution == distribution
    assert test.alternative.log_likelihood > first.log_likelihood - 1e-3


def test_lrt_refuses_those_that_are_not():
    codons = coding("lysozyme7")[0].select(taxa=["human", "langur", "marmoset"], sites=slice(60))

    def fit(model, text="(human,langur #1,marmoset);"):
        return pw.fit(codons, text, model, time_limit=0, **QUIET)

    for pair in [("M1a", "M8"), ("M0", "M1a"), ("MG", "M0"), ("M1a+F1X4", "M2a"), ("M7", "M2a")]:
        with pytest.raises(pw.PhyloError, match="not nested"):
            pw.lrt(*map(fit, pair))
    with pytest.raises(pw.PhyloError, match="marks on different branches"):
        pw.lrt(fit("branch-site-null", "(human #1,langur,marmoset);"), fit("branch-site"))


def test_a_search_under_a_site_model_finds_the_published_tree():
    codons, tree = coding("lysozyme7")
    fit = pw.infer(codons, "M2a", effort="fast", **QUIET)
    assert fit.tree.rf_distance(tree) == 0
    assert fit.log_likelihood == pytest.approx(-899.999, abs=0.002)  # codeml's, on that tree.
    assert "130 codons, in the standard genetic code" in fit.describe()


@pytest.mark.parametrize("frequencies", ["", "+F1X4", "+F", "+FQ"])
@pytest.mark.parametrize("text", ["M0{0.3,4}", "MGK{0.3,4}"])
def test_a_mixture_of_a_model_with_itself_is_that_model(text, frequencies):
    codons, tree = coding("lysozyme7")
    own, tree = text + frequencies, tree.with_lengths(0.05)
    expected = pw.log_likelihood(codons, tree, own)
    for mixed in (f"MIX{{{own}:1:0.4,{own}:1:0.6}}", f"MIX{{{text}:1:0.4,{text}:1:0.6}}{frequencies}"):
        assert pw.log_likelihood(codons, tree, mixed) == pytest.approx(expected, abs=1e-6)
