"""The collection of files as people save them, where it lies beside the repository."""

import json
import math
from pathlib import Path

import pytest

import phylowidgets as pw

FOLDER = Path(__file__).resolve().parents[3] / "shared" / "inputs"
INDEX = FOLDER / "expected.json"
ENTRIES = json.loads(INDEX.read_text(encoding="utf-8")) if INDEX.exists() else []


@pytest.mark.filterwarnings("error::phylowidgets.PhyloWarning")
@pytest.mark.parametrize("entry", ENTRIES, ids=[entry["file"] for entry in ENTRIES])
def test_entry(entry):
    read = pw.read_tree if entry["kind"] == "tree" else pw.read_alignment
    if "error_mentions" in entry:
        with pytest.raises(pw.PhyloError) as caught:
            read(FOLDER / entry["file"])
        name, _, message = str(caught.value).partition(": ")
        assert name.endswith(entry["file"])
        assert [word for word in entry["error_mentions"] if word not in message] == []
        return
    value = read(FOLDER / entry["file"])
    assert list(value.names) == entry["names"]
    if "sequences" in entry:
        assert [value.sequence(name) for name in value.names] == entry["sequences"]
    if "total_length" in entry:
        assert value.total_length == pytest.approx(entry["total_length"])
        assert pw.Tree.from_newick(value.to_newick()) == value


needs_folder = pytest.mark.skipif(not ENTRIES, reason="the collection of inputs is not here")


@needs_folder
def test_the_same_data_give_the_same_likelihood():
    def value(alignment, tree):
        data = pw.read_alignment(FOLDER / f"{alignment}.fasta")
        return pw.log_likelihood(data, pw.read_tree(FOLDER / f"{tree}.nwk"), "HKY{3}+G4{0.5}")

    others = [("rna", "clean"), ("all_gap_columns", "scientific"), ("utf16", "rooted_named_nodes")]
    assert [value(*pair) for pair in others] == pytest.approx([value("clean", "clean")] * 3, abs=1e-9)


@needs_folder
@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("all_gap_sequence", "No data in 'Fir'"),
        ("identical_sequences", "Identical.*'Alder', 'Birch' and 'Cedar'"),
        ("saturated_no_overlap", "in common .'Alder' and 'Birch'.*random.*'Fir'"),
    ],
)
def test_awkward_files_fit_with_a_notice(name, words):
    with pytest.warns(pw.PhyloWarning, match=words) as caught:
        fit = pw.infer(pw.read_alignment(FOLDER / f"{name}.fasta"), "HKY", seed=1)
    assert (len(caught), fit.tree.n_tips, math.isfinite(fit.log_likelihood)) == (1, 6, True)


@needs_folder
def test_what_the_entries_say_in_words():
    tree = pw.read_tree(FOLDER / "support_slash.nwk")
    pair = frozenset(["Eucalyptus", "Fir"])
    for name in tree.names:
        assert [values[pair] for values in tree.reroot(name).support.values()] == [0.95, 1]
    charsets = pw.read_alignment(FOLDER / "interleaved_comments_sets.nex").charsets
    assert {name: len(sites) for name, sites in charsets.items()} == {
        "left": 30,
        "right": 30,
        "pos12": 40,
        "pos3": 20,
    }
    assert pw.read_alignment(FOLDER / "two_blocks.maf").breaks == (30,)
    with pytest.warns(pw.PhyloWarning, match="negative"):
        fit = pw.fit(
            pw.read_alignment(FOLDER / "clean.fasta"), pw.read_tree(FOLDER / "negative_zero.nwk"), "JC"
        )
    assert math.isfinite(fit.log_likelihood)
