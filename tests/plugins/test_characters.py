"""SNPs and morphology, against IQ-TREE's values, whole alignments and simulations."""

import numpy as np
import pytest
from cases import DATA, bundled

import phylowidgets as pw
from phylowidgets import core
from phylowidgets.analyses.resampling import simulated_like
from phylowidgets.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::phylowidgets.PhyloWarning")
QUIET = {"seed": 1, "threads": 1}
NEXUS = "#NEXUS\nbegin data; dimensions ntax=4 nchar=4; format datatype=standard; matrix\n{};\nend;"
ROWS = "a 0{01}20\nb 1(1 2)51\nc 0020\nd 1?0{0,1}\n"


def wasps():
    return pw.datasets.load("wasps32"), pw.read_tree(DATA / "wasps32.nwk")


def without_sets(data):
    return pw.Alignment(
        data.names, np.where(data.codes < 8, data.codes, data.alphabet.missing_code), data.alphabet
    )


@pytest.mark.parametrize(
    ("model", "value", "n_parameters"),
    [
        ("JC+ASC", -4309.359, 15),
        ("HKY+F+ASC", -3920.6309, 19),
        ("HKY+F+ASC+G4", -3878.319, 20),
        ("MK", -3806.1209, 61),
        ("MK+ASC", -3804.2851, 61),
        ("MK+ASC+G4", -3764.5479, 62),
    ],
)
def test_iqtrees_maxima(model, value, n_parameters):
    data, tree = wasps() if "MK" in model else bundled("primates9")
    data = without_sets(data.select(sites="morphology")) if "MK" in model else data.variable_sites()
    fit = pw.fit(data, tree, model, **QUIET)
    assert (fit.log_likelihood, fit.n_parameters) == (pytest.approx(value, abs=0.1), n_parameters)


def test_iqtrees_value_and_what_is_refused():
    data, tree = bundled("primates9")
    model = "HKY{4}+F{0.3,0.3,0.1,0.3}+ASC"
    assert pw.log_likelihood(data.variable_sites(), tree, model) == pytest.approx(-3956.2932, abs=0.005)
    with pytest.raises(pw.PhyloError, match=r"388 of them could be constant.*variable_sites\(\)"):
        pw.fit(data, tree, model)
    with pytest.raises(pw.PhyloError, match=r"Leave out \+I"):
        pw.fit(data.variable_sites(), tree, "HKY+I+ASC")


def test_snps_with_their_constant_sites_are_the_whole_alignment():
    data, tree = bundled("primates9")
    same = data.codes[0, (data.codes == data.codes[0]).all(axis=0)]
    counts = dict(zip("ACGT", np.bincount(same).tolist(), strict=True))
    whole = pw.fit(data, tree, "HKY+I+G4", **QUIET)
    for given in (counts, list(counts.values())):
        fit = pw.fit(data.variable_sites().with_constant_sites(given), tree, "HKY+I+G4", **QUIET)
        assert (fit.log_likelihood, fit.bic) == pytest.approx((whole.log_likelihood, whole.bic), abs=1e-3)
    for bad in ({"N": 3}, {"A": -1}, [1, 2, 3]):
        with pytest.raises(pw.PhyloError, match="as in"):
            data.with_constant_sites(bad)


def test_snps_give_back_the_true_lengths():
    tree = core.random_tree("abcdefgh", np.random.default_rng(3), mean_length=0.08)
    snps = pw.simulate(tree, "HKY{4}+FQ", n_sites=100_000, seed=1).variable_sites()
    corrected, naive = (pw.fit(snps, tree, model, **QUIET).tree for model in ("K80+ASC", "K80"))
    assert corrected.lengths == pytest.approx(tree.lengths, rel=0.1, abs=0.002)
    assert naive.total_length > 1.5 * tree.total_length


def test_data_simulated_for_a_test_stay_variable_behind_their_gaps():
    data, tree = wasps()
    data = data.select(sites="morphology", taxa=data.names[:6]).variable_sites()
    model = pw.model("MK+ASC").for_data(data)
    tree = tree.select(data.names)
    drawn = simulated_like(
        data, tree.with_lengths(np.full(tree.n_nodes, 0.02)), model, np.random.default_rng(1)
    )
    assert drawn.variable_sites().n_sites == data.n_sites
    assert np.array_equal(drawn.codes >= data.alphabet.missing_code, data.codes >= data.alphabet.missing_code)


def test_a_choice_for_snps_is_among_corrected_models():
    data, tree = bundled("primates5")
    choice = pw.select_model(data.variable_sites(), tree, **QUIET)
    assert all(name.endswith("+ASC") for name in choice.table["model"])


def test_a_polymorphism_is_the_sum_over_its_states(tmp_path):
    data = pw.read_alignment(NEXUS.format(ROWS).encode())
    assert (data.alphabet.states, [data.sequence(name) for name in "abd"]) == (
        "012345",
        ["0{01}20", "1{12}51", "1?0{01}"],
    )
    tree = "((a:0.1,b:0.2):0.3,c:0.1,d:0.4);"

    def chance(column):
        one = pw.Alignment.from_sequences(dict(zip("abcd", column, strict=True)), alphabet=data.alphabet)
        return np.exp(pw.log_likelihood(one, tree, "ORDERED"))

    whole = np.exp(pw.log_likelihood(data.select(sites=[1]), tree, "ORDERED"))
    assert whole == pytest.approx(sum(chance(f"{a}{b}0?") for a in "01" for b in "12"))
    pw.write_alignment(data, tmp_path / "a.nex")
    assert pw.read_alignment(tmp_path / "a.nex") == data
    assert pw.read_alignment("".join(f">{n}\n{data.sequence(n)}\n" for n in "abcd").encode()) == data
    with pytest.warns(pw.PhyloWarning, match="3 were written as '\\?'"):
        pw.write_alignment(data, tmp_path / "a.phy")
    assert pw.read_alignment(tmp_path / "a.phy").sequence("a") == "0?20"


def test_the_matrices():
    assert pw.model("MK3").transition_matrix(0.2)[0, 0] == pytest.approx(1 / 3 + 2 / 3 * np.exp(-0.3))
    assert pw.model("ORDERED3").rate_matrix == pytest.approx(
        np.array([[-1, 1, 0], [1, -2, 1], [0, 1, -1]]) * 0.75
    )
    assert pw.model("GTR2+F{0.2,0.8}").rate_matrix[0, 1] == pytest.approx(0.8 / 0.32)


def test_digits_among_bases_are_not_taken_for_thirty_states():
    with pytest.raises(pw.PhyloError, match="partitions="):
        pw.read_alignment(b">a\n0120101201ACGT\n>b\n1021012010ACGA\n")


@pytest.mark.parametrize(
    ("renumber", "charsets", "row"),
    [
        (True, {"2 states": (0, 3), "3 states": (1, 2)}, "1{12}21"),
        (False, {"2 states": (0, 3), "3 states": (1,), "6 states": (2,)}, "1{12}51"),
    ],
)
def test_each_character_can_have_its_own_states(renumber, charsets, row):
    data = pw.by_number_of_states(pw.read_alignment(NEXUS.format(ROWS).encode()), renumber=renumber)
    assert (data.charsets, data.sequence("b")) == (charsets, row)
    fit = pw.fit(data, "((a,b),c,d);", pw.partitioned(data.charsets, "MK", lengths="equal"), **QUIET)
    assert list(fit.parts["model"]) == [f"MK{name[0]}" for name in charsets]


def test_the_wasps_run_as_they_stand(tmp_path, monkeypatch):
    data, tree = wasps()
    few = data.select(taxa=data.names[:7])
    monkeypatch.chdir(tmp_path)
    pw.write_alignment(data, "all.nex")
    assert pw.read_alignment("all.nex") == data
    pw.write_tree(tree, "tree.nwk")
    assert main(["infer", "all.nex", "--tree", "tree.nwk", "-q", "-o", "out"]) == 0
    fit = pw.load("out.phylo")
    assert list(fit.parts["part"]) == ["morphology", "COI", "EF1a", "LWRh", "28S"]
    assert list(fit.parts["model"]) == ["MK8+G4+ASC", *["GTR+F+G4"] * 4]
    assert fit.log_likelihood == pytest.approx(
        core.plain_site_log_likelihoods(data, fit.tree, fit.model).sum()
    )
    pw.write_alignment(few, "few.nex")
    assert main(["infer", "few.nex", "--own-states", "--effort", "fast", "-q", "-o", "own"]) == 0
    assert list(pw.load("own.phylo").parts["part"])[:2] == ["2 states", "3 states"]


def test_the_ancestors_of_a_trait_are_drawn_as_pies():
    data = pw.read_alignment(NEXUS.format(ROWS).encode())
    states = pw.ancestral_states(pw.fit(data, "((a,b),c,d);", "MK", **QUIET))
    widget = states.draw(0)
    assert widget.colors == {"a": "0", "b": "1", "c": "0", "d": "1"}
    for node in states.nodes:
        assert [widget.pies[node][state] for state in "01"] == pytest.approx(
            states.probabilities(node)[0, :2]
        )
    slices = sum(share > 0 for shares in widget.pies.values() for share in shares.values())
    assert widget.to_svg().count("Z") == slices + len(widget.colors) + len(widget._content().categories)


def test_snps_on_the_command_line(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    data, tree = bundled("primates9")
    snps, constant = data.variable_sites(), data.select(sites=(data.codes == data.codes[0]).all(axis=0))
    (
        pw.write_alignment(data, "all.fasta"),
        pw.write_alignment(snps, "snps.fasta"),
        pw.write_tree(tree, "tree.nwk"),
    )

    def run(*words):
        status = main(["infer", *words, "--tree", "tree.nwk", "-q", "--overwrite", "-o", "out"])
        return capsys.readouterr().err if status else pw.load("out.phylo").log_likelihood

    assert "--variable-sites" in run("all.fasta", "-m", "K80+ASC")
    assert run("all.fasta", "-m", "K80+ASC", "--variable-sites") == pytest.approx(
        run("snps.fasta", "-m", "K80+ASC")
    )
    counts = ",".join(map(str, np.bincount(constant.codes[0])))
    assert run("snps.fasta", "-m", "HKY", "--constant-sites", counts) == pytest.approx(
        run("all.fasta", "-m", "HKY")
    )
    assert "such as 9000" in run("snps.fasta", "--constant-sites", "many")
