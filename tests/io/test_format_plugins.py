from importlib import import_module

import pytest

import phylowidgets as pw


@pytest.fixture(autouse=True)
def own_registry(monkeypatch):
    monkeypatch.setattr(import_module("phylowidgets.host.registry"), "_registry", None)


def read_pairs(text, options):
    return pw.Alignment.from_sequences(map(str.split, text.splitlines()[1:]), alphabet=options.alphabet)


def test_a_plugin_format_works_as_the_built_in_ones_do(tmp_path):
    pw.register(
        pw.Format(
            name="pairs",
            summary="A name and a sequence on each line",
            recognises=lambda start: start.startswith("PAIRS"),
            extensions=(".pairs",),
            read_alignment=read_pairs,
            write_alignment=lambda data: "PAIRS\n" + "".join(f"{n} {data.sequence(n)}\n" for n in data.names),
        )
    )
    alignment = pw.Alignment.from_sequences({"a": "ACGT", "b": "ACGA"})
    pw.write_alignment(alignment, tmp_path / "data.pairs.gz")
    assert pw.read_alignment(tmp_path / "data.pairs.gz") == alignment
    assert {"pairs", "fasta"} < {format.name for format in pw.host.registered("format")}
    with pytest.raises(pw.PhyloError, match=r"^upload: 'b' has"):
        pw.read_contents("PAIRS\na ACGT\nb AC#T".encode("utf-16"), name="upload")


def test_rival_and_broken_formats_are_reported():
    pw.register(pw.Format(name="rival", summary="", recognises=lambda start: start[0] == ">"))
    with pytest.raises(pw.PhyloError, match=r"'fasta' and 'rival'.*format="):
        pw.read_alignment(b">a\nACGT")
    assert pw.read_alignment(b">a\nACGT", format="fasta").names == ("a",)
    pw.register(pw.Format(name="rival", summary="", recognises=lambda start: start[99]))
    with pytest.warns(pw.PhyloWarning, match="'rival' failed"):
        assert pw.read_alignment(b">a\nACGT").names == ("a",)
