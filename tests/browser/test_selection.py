"""From a click on a branch to the reading of a dN/dS test."""

import pytest
from playwright.sync_api import expect

LYSOZYME = """
codons, species = bundled("lysozyme7")
codons = codons.as_codons()
"""


def click_branch(lab, outputs, names):
    lab.page.mouse.click(*lab.branch(outputs, names))


def test_a_click_on_a_branch_leads_to_the_reading(lab):
    outputs = lab.run(LYSOZYME + "pw.fit(codons, species, seed=1, progress=False)")
    expect(outputs.locator(".pw-tree canvas").first).to_be_visible()
    expect(outputs.get_by_role("button", name="Test selection")).to_be_hidden()
    click_branch(lab, outputs, ["colobus", "langur"])
    outputs.get_by_role("button", name="Test selection").click()
    expect(outputs).to_contain_text("2ΔlnL = 1.48, p = 0.112). There is no evidence", timeout=120_000)
    sites = outputs.locator(".pw-alignment")
    sites.get_by_role("application").press("ArrowDown")
    expect(sites.get_by_role("status")).to_contain_text("7 taxa × 130 sites; site 23, human: I atc")


def test_a_new_root_leaves_marks_and_omega_on_their_branches(lab):
    outputs = lab.run(
        LYSOZYME
        + "test = pw.dnds_test(codons, species, kind='branch', foreground=['colobus', 'langur'], progress=False)\n"
        "notes = lambda t: sorted({str((sorted(t.split(n)), sorted(a.items()))) for n, a in t.annotations.items()})\n"
        "w = pw.TreeWidget(test.tree, branch_colors='omega'); w"
    )
    for names in (["langur"], ["human", "gibbon"]):
        before = lab.value("w.tree.to_newick()")
        click_branch(lab, outputs, names)
        outputs.get_by_role("button", name="Root here").click()
        lab.wait_for(f"w.tree.to_newick() != {before!r}")
        assert lab.value("notes(w.tree)") == lab.value("notes(test.tree)")
    assert lab.value("[float(label) for label in w._content().categories]") == pytest.approx(
        [0.686, 3.5], abs=0.01
    )
