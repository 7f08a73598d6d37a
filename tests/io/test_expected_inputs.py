"""The collection of files as people save them, where it lies beside the repository."""

import json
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
