import base64
import json
from dataclasses import dataclass

import numpy as np
import pytest
from cases import bundled

import phylowidgets as pw
from phylowidgets.io.saved.record_types import TYPES
from phylowidgets.server import documents
from phylowidgets.server.reader import packed
from phylowidgets.server.request import Request


def tree_from_data(data):
    support = {kind: np.array(values, float) for kind, values in data["support"].items()}
    return pw.Tree.from_parents(data["names"], data["parents"], node_support=support)


def read(name, content):
    return documents.read(name, base64.b64encode(content).decode())


def page(document, part=0, item=0, actions=None):
    """As the browser gets it."""
    line, _, codes = packed(*document.page(Request("a.nwk", part, item, actions))).partition(b"\n")
    return json.loads(line) | {"codes": codes}


def saved(result, folder):
    result.save(folder / "result")
    return (folder / "result").read_bytes()


@pytest.fixture(scope="module")
def fit():
    return pw.fit(*bundled("primates9"), "HKY", seed=1, progress=False)


def test_the_cells_spell_the_sequences():
    # Code 10 is a line feed, which also ends the JSON.
    sequences = {"one": "ARNDCQEGHILKMFPSTWYV", "two": "LLLLLLLLLL-LLLLLLLLL"}
    shown = page(read("p.faa", "".join(f">{n}\n{s}\n" for n, s in sequences.items()).encode()))
    rows = np.frombuffer(shown["codes"], np.uint8).reshape(2, -1)
    symbols = shown["alignment"]["symbols"]
    assert ["".join(symbols[code] for code in row) for row in rows] == list(sequences.values())


def test_a_position_past_the_end_gives_the_last_tree():
    shown = page(read("two.nwk", b"(a,b,c);(x,y,z);"), 7, 7)
    assert (shown["part"], shown["item"], shown["count"]) == (0, 1, 2)
    assert shown["tree"]["names"] == ["x", "y", "z"]


def test_only_the_files_last_used_are_kept():
    versions = [read("t.nwk", f"(a,b,c{n});".encode()).version for n in range(4)]
    assert documents.recall("t.nwk", versions[0])
    read("t.nwk", b"(a,b,other);")
    assert [bool(documents.recall("t.nwk", version)) for version in versions] == [True, False, True, True]
    assert documents.recall("another.nwk", versions[0]) is None


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("empty.fasta", b"", "is empty"),
        ("open.nwk", b"((a,b),c;", "parenthes"),
        ("cut.fa.gz", b"\x1f\x8b\x08", "cut off"),
        ("text.phylo", b"(a,b,c);", "not a saved result"),
    ],
)
def test_a_file_that_cannot_be_read_gives_the_readers_sentence(name, content, words):
    problem = page(read(name, content))["problem"]
    assert problem.startswith(f"{name}: ") and words in problem


def test_a_fit_is_known_by_its_content_and_its_rows_follow_its_tree(fit, tmp_path):
    document = read("run.checkpoint", saved(fit, tmp_path))
    assert tree_from_data(page(document)["tree"]).splits() == fit.tree.splits()
    sheet = page(document, 1)
    assert (
        tuple(sheet["alignment"]["names"][row] for row in sheet["order"]) == pw.TreeWidget(fit)._drawn.names
    )
    assert sum(sheet["tracks"][0]["values"]) == pytest.approx(fit.log_likelihood)


def test_a_test_shows_its_reading_and_both_fits(fit, tmp_path):
    test = pw.lrt(pw.fit(fit.alignment, fit.tree, "JC", seed=1, progress=False), fit)
    document = read("test.phylo", saved(test, tmp_path))
    assert page(document)["titles"] == ["Summary", "Fits", "Alignment"]
    assert test.title in page(document)["html"]
    assert [page(document, 1, item)["caption"] for item in (0, 1)] == ["null", "alternative"]


def test_support_shows_its_tree_first_and_then_the_replicates(fit, tmp_path):
    support = pw.bootstrap(fit, replicates=20, seed=1, threads=1, progress=False)
    document = read("support.phylo", saved(support, tmp_path))
    assert tree_from_data(page(document)["tree"]).support == support.tree.support
    assert page(document)["titles"] == ["Tree", "Summary", "All trees", "Fit", "Alignment"]
    assert page(document, 2)["count"] == len(support.trees)


def test_the_result_of_a_missing_plugin_shows_its_fields_as_text(fit, tmp_path):
    @dataclass(frozen=True)
    class Survey(pw.Saveable, saved_as="absent.survey"):
        remark: str
        trees: tuple

    content = saved(Survey("<b>bold", (fit.tree, fit.tree)), tmp_path)
    del TYPES["absent.survey"]
    shown = page(read("survey.phylo", content))
    assert shown["titles"] == ["Summary", "All trees"]
    assert "&lt;b&gt;bold" in shown["html"] and "absent.survey" in shown["notices"][0]


def test_a_tree_is_drawn_and_saved_as_the_actions_so_far_leave_it():
    text = "((a:1,b:1)90:1,c:1,(d:1,e:5)70:1);"
    document, widget = read("a.nwk", text.encode()), pw.TreeWidget(text, shape="circular")
    widget.reroot("c")
    actions = [{"action": "set", "id": "shape", "value": "circular"}, {"action": "reroot", "clade": ["c"]}]
    assert page(document, actions=actions)["codes"] == widget._view
    saved = page(document, actions=[*actions, {"action": "file", "what": "svg"}])
    assert (saved["file"], saved["codes"].decode()) == ("a.svg", widget.to_svg())


@pytest.mark.parametrize(
    "action",
    [7, {}, {"action": "reroot", "clade": ["x"]}, {"action": "set", "id": "metadata", "value": "a.csv"}],
)
def test_a_request_that_cannot_be_met_is_answered_with_the_figure_as_it_was(action):
    document = read("a.nwk", b"(a,b,c);")
    answer = page(document, actions=[action])
    assert answer["said"] and answer["codes"] == page(document, actions=[])["codes"]


def test_unaligned_sequences_are_shown_as_text_below_their_problem():
    shown = page(read("genes.fasta", text := b">a\nACGT\n>b\nAC\n>c\nAC\n"))
    assert "unaligned" in shown["problem"] and shown["text"] == text.decode()
