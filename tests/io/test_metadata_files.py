"""Tables about the taxa, as people save them."""

import datetime
import io
import warnings

import openpyxl
import pandas as pd
import pytest
from figures import dots

import phylowidgets as pw

TIPS = ["007", "Bär 2", "1e5"]
EXPECTED = {"host": ["cat, wild", "dog", None], "mass": [1.5, None, 1234.25], "year": [1999, 2004, 2021]}
PLAIN = 'name,host,mass,year\n007,"cat, wild",1.5,1999\nBär 2,dog,,2004\n1e5,,1234.25,2021\n'
GERMAN = "name;host;mass;year\r\n007;cat, wild;1,5;1999\r\nBär 2;dog;-;2004\r\n1e5;NA;1.234,25;2021\r\n"
TABS = GERMAN.replace(";", "\t")


def read(content, *tips, **options):
    """The names, the columns, and all warnings in one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        table = pw.read_metadata(content.encode() if isinstance(content, str) else content, *tips, **options)
    columns = {name: [None if pd.isna(cell) else cell for cell in column] for name, column in table.items()}
    return list(table.index), columns, " ".join(str(each.message) for each in caught)


def workbook(*rows, change=lambda sheet: None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize("tips", [(), (TIPS,)], ids=["alone", "with tips"])
@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (PLAIN, ""),
        ("\ufeff" + PLAIN, ""),
        (PLAIN.replace("\n", ",,\n,,,,,\n"), ""),
        (PLAIN + PLAIN, ""),
        (PLAIN.replace(",1", ", 1"), ""),
        (GERMAN, ""),
        ("sep=;\n" + GERMAN, ""),
        (GERMAN.encode("cp1252"), "If 'Bär' is wrong"),
        (TABS.encode("utf-16"), ""),
        (GERMAN.replace(";", " | "), ""),
        ("Table S1. Samples, spring\n" + PLAIN, "Line 2 was taken"),
        ("Table S1;;;\r\nExported:;today;;\r\n;;;\r\n" + GERMAN, "Line 4 was taken"),
        ("# made by a script\n#" + TABS, "Line 2 was taken"),
        ("".join(f",{line}" for line in PLAIN.splitlines(True)), ""),
        (PLAIN.removeprefix("name"), ""),
        (
            '"host" "mass" "year"\n"007" "cat, wild" 1.5 1999\n"Bär 2" "dog" NA 2004\n"1e5" NA 1234.25 2021\n',
            "As R",
        ),
    ],
)
def test_one_table_in_many_forms(content, warning, tips):
    names, columns, warned = read(content, *tips)
    assert (names, columns) == (TIPS, EXPECTED)
    assert warning in warned and bool(warning) == bool(warned)


def test_a_workbook():
    def dress(sheet):
        sheet["B4"].number_format = "000"
        sheet.merge_cells("C4:C5")
        sheet.parent.create_sheet("notes")["A3"] = "later"

    day = datetime.datetime(2020, 3, 1)
    rows = [
        ["Table S1"],
        [],
        [None, "id", "host", "mass", "day"],
        [None, 7, "cat", 1.234, day],
        [None, 101, None, 2, day],
    ]
    content = workbook(*rows, change=dress)
    names, columns, warned = read(content)
    assert names == ["007", "101"]
    assert columns == {"host": ["cat", "cat"], "mass": [1.234, 2], "day": ["2020-03-01"] * 2}
    assert "'Sheet' was read" in warned
    with pytest.raises(pw.PhyloError, match="Did you mean 'notes'"):
        read(content, sheet="note")
    with pytest.raises(pw.PhyloError, match="damaged"):
        read(content[:500])


def test_the_column_of_names():
    text = ",Species,Accession,Region\n1,Felis catus,AB1,NA\n2,Felis catus,AB2,EU\n3,Canis lupus,AB3,AF\n"
    assert read(text)[0] == ["AB1", "AB2", "AB3"]
    assert read(text, ["AF", "EU"])[0] == ["NA", "EU", "AF"] == read(text)[1]["Region"]
    assert read(text, names="column 1")[0] == ["1", "2", "3"]
    assert read("a,cat\nb,dog\n", ["a", "b"])[:2] == (["a", "b"], {"column 2": ["cat", "dog"]})
    assert read("a,cat\nb,dog\n", header=0)[0] == ["a", "b"]


def test_what_does_not_match_is_reported():
    warned = read(
        "name,host\nhomo sapiens,a\n7,b\nfox,c\n,d\n", pw.Tree.from_newick("(Homo_sapiens,007,fox);")
    )[2]
    assert (
        "2 of the 3 tips have nothing" in warned
        and "'Homo_sapiens' for 'homo sapiens', '007' for '7'" in warned
    )
    assert "no name in the column 'name', and were left out: 5" in warned


@pytest.mark.parametrize(
    ("text", "options", "values", "warning"),
    [
        ("n;x\na;1,234\nb;2,500", {}, ["1,234", "2,500"], "decimals or thousands"),
        ("n;x\na;1,234\nb;2,500", {"decimal": ","}, [1.234, 2.5], ""),
        ("n;x\na;1,234\nb;2,500", {"decimal": "."}, [1234, 2500], ""),
        ("n;x;y\na;1.234;0,5\nb;2.500;1", {}, [1234, 2500], ""),
        ("n,x\na,1.234\nb,−2.500", {}, [1.234, -2.5], ""),
        ("n,x\na,012\nb,345", {}, ["012", "345"], ""),
        ("n,x\na,1\nb,2\nc,3 kg", {}, ["1", "2", "3 kg"], "numbers but for '3 kg'"),
        ("n,x\na,12345678901234567\nb,12345678901234568", {}, ["12345678901234567", "12345678901234568"], ""),
    ],
)
def test_numbers(text, options, values, warning):
    _, columns, warned = read(text, **options)
    assert columns["x"] == values
    assert warning in warned and bool(warning) == bool(warned)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("name,host\na,cat\nb,dog\na,fox\n", "Lines 2 and 4 are both for 'a'"),
        ("name,host,mass\na,cat,1\nb,dog, wild,2\nc,fox,3\n", "Line 3 has 4 cells"),
        ('name,host\na,"cat\nb,dog\n', "line 2 has a quotation mark"),
        ("name,host\n", "no rows"),
        ("a\nb\n", "two or more columns"),
        (b"\xd0\xcf\x11\xe0 and so on", "Save it as .xlsx"),
    ],
)
def test_refusals(content, message):
    with pytest.raises(pw.PhyloError, match=message):
        read(content)


def test_it_reads_what_was_written_and_serves_the_tree_widget(tmp_path):
    table = pd.DataFrame(
        {"host": ["<b>", "-x"], "mass": [0.5, -2.0]}, index=pd.Index(["=A1", "007"], name="tip")
    )
    pw.write_table(table, path := tmp_path / "table.tsv")
    pd.testing.assert_frame_equal(pw.read_metadata(path), table)
    assert dots(pw.TreeWidget("(=A1,007);", metadata=path, colors="host")).keys() == {"=A1", "007"}
