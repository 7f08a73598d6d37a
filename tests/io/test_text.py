import bz2
import gzip
import io
import lzma
import zipfile

import pytest

import phylowidgets as pw
from phylowidgets.core import memory

TEXT = ">Föhre\nACGT\nAC\n>b\nACGA\nAC\n"
RIGHT = pw.Alignment.from_sequences({"Föhre": "ACGTAC", "b": "ACGAAC"})


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "pack", [bytes, gzip.compress, bz2.compress, lambda data: lzma.compress(data, preset=0)]
)
def test_packing_encoding_and_line_ends_come_from_the_content(encoding, line_end, pack):
    assert pw.read_alignment(pack(TEXT.replace("\n", line_end).encode(encoding))) == RIGHT


def test_a_guessed_code_page_is_said_and_can_be_overruled():
    with pytest.warns(pw.PhyloWarning, match="Windows-1252.*encoding="):
        assert pw.read_alignment(TEXT.encode("cp1252")) == RIGHT
    assert pw.read_tree("(сосна,b);".encode("cp1251"), encoding="cp1251").names == ("сосна", "b")


def test_a_warning_names_its_file():
    with pytest.warns(pw.PhyloWarning, match=r"^old\.fasta: .*Windows-1252"):
        pw.read_contents(TEXT.encode("cp1252"), name="old.fasta")


def test_files_with_marks_that_were_joined():
    assert (
        pw.read_alignment(b"".join(f">{part}".encode("utf-8-sig") for part in TEXT.split(">")[1:])) == RIGHT
    )


def test_every_sort_of_source(tmp_path):
    path = tmp_path / "misleading.nwk"
    path.write_text(TEXT, encoding="utf-16")
    with path.open("rb") as binary, path.open(encoding="utf-8") as wrongly_opened:
        sources = [
            path,
            str(path),
            binary,
            wrongly_opened,
            io.StringIO("\ufeff" + TEXT),
            io.BytesIO(TEXT.encode()),
        ]
        assert [pw.read_alignment(source) for source in sources] == [RIGHT] * 6


def test_contents_are_whatever_the_text_holds():
    assert pw.read_contents(memoryview(TEXT.encode())).alignment == RIGHT
    both = pw.read_contents(
        "#NEXUS begin data; dimensions nchar=2; matrix a AC\nb AG; end; begin trees; tree t=(a,b); end;"
    )
    assert (both.format, both.alignment.names, both.trees[0].names) == ("nexus", ("a", "b"), ("a", "b"))
    with pytest.raises(pw.PhyloError, match=r"^upload\.txt: .*'README\.md'"):
        pw.read_contents("README.md", name="upload.txt")


def office_document():
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        archive.writestr("word/document.xml", TEXT)
    return data.getvalue()


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf \r\n", "empty"),
        (b"{\\rtf1 >a\\\nACGT}", "plain text"),
        (office_document(), "Word.*plain text"),
        (b"\xd0\xcf\x11\xe0\xa1", "Word.*plain text"),
        (b"%PDF-1.7", "PDF"),
        (b"<!DOCTYPE html>", "web page"),
        (TEXT.encode() + bytes(99), "damaged"),
        (gzip.compress(TEXT.encode(), mtime=0)[:-9], "cut off"),
        (TEXT.encode("utf-16")[:-1], "cut off"),
    ],
    ids=range(10),
)
def test_what_is_not_text_is_refused_with_the_file_name(tmp_path, data, words):
    (tmp_path / "genes.fasta").write_bytes(data)
    with pytest.raises(pw.PhyloError, match=rf"genes\.fasta: .*{words}"):
        pw.read_alignment(tmp_path / "genes.fasta")


def test_wrong_sources(tmp_path):
    (tmp_path / "genes.fasta").touch()
    for source, words in [
        (tmp_path / "gene.fasta", "Did you mean 'genes.fasta'"),
        (tmp_path, "genes.fasta: The file is empty"),
        (TEXT, "StringIO"),
        (TEXT * 999, "StringIO"),
        (None, "Give a path"),
    ]:
        with pytest.raises(pw.PhyloError, match=words):
            pw.read_alignment(source)


def test_a_file_too_large_for_memory_is_refused_with_the_estimate(tmp_path, monkeypatch):
    assert memory.available_memory() > 10**7
    monkeypatch.setattr(memory, "available_memory", lambda: 10**8)
    with (tmp_path / "large.fasta").open("wb") as file:
        file.truncate(10**8)
    with pytest.raises(pw.PhyloError, match=r"about 0\.\d\d GB.*0\.10 GB is free"):
        pw.read_alignment(tmp_path / "large.fasta")
    with pytest.raises(pw.PhyloError, match="GB is free"):
        pw.read_alignment(gzip.compress(bytes(10**6)) * 100)
