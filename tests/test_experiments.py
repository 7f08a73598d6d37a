"""The command that repeats the papers. The notebooks run the other experiments."""

import subprocess
import sys

import pytest
from experiments import common, emgnj, vml
from installation import ROOT


def paper(*arguments):
    command = [sys.executable, "-m", "experiments", *map(str, arguments)]
    return subprocess.run(command, cwd=ROOT / "examples" / "papers", capture_output=True, text=True)


@pytest.mark.long
def test_it_writes_a_table_and_a_figure(tmp_path):
    done = paper("vml", "--only", "figure3", "--replicates", 300, "-o", tmp_path)
    assert done.stdout.strip() == (tmp_path / "vml-figure3.md").read_text("utf-8").strip()
    *_, formula, drawn, _ = done.stdout.strip().splitlines()[-1].split("|")
    assert float(formula) == 0.769 == pytest.approx(float(drawn), abs=0.01)
    assert "<svg" in (tmp_path / "vml-figure3.svg").read_text("utf-8")
    assert "Choose from figure2," in paper("vml", "--only", "figure9", "-o", tmp_path).stderr


def test_the_published_tables_are_whole():
    assert {sum(counts) for counts in emgnj.PUBLISHED.values()} == {10_000}
    assert [len(row) for row in vml.PUBLISHED.values()] == [3] * 7


def test_alignments_that_are_not_at_hand_are_left_out():
    table = common.on_real_data([("ds1", "JC"), ("primates5", "JC")], common.RIVALS, None)
    assert table.Data.tolist() == ["primates5, JC"] and table.NJ[0].startswith("−2,914.12 (")
