import pytest
from playwright.sync_api import expect

GENES = """
turtles = pw.datasets.load("turtles12")
by_gene = pw.partitioned(turtles.charsets, "HKY+G4")
genes = pw.fit(turtles, pw.read_tree(DATA / "turtles12.nwk"), by_gene, progress=False)
"""


def test_a_drag_shows_which_genes_gain_and_which_lose(lab):
    outputs = lab.run(GENES + "w = pw.TreeWidget(genes); w")
    expect(outputs.locator(".pw-parts")).to_be_hidden()
    first, *_, last = lab.value("genes.tree.names")
    lab.drag(lab.branch(outputs, [first]), lab.branch(outputs, [last]))
    expect(outputs.locator(".pw-reading")).to_contain_text("lengths and model optimised")
    rows = outputs.locator(".pw-part-rows")
    shown = dict(
        zip(
            rows.locator(".pw-name").all_inner_texts(),
            (float(text.replace("−", "-")) for text in rows.locator(".pw-change").all_inner_texts()),
            strict=True,
        )
    )
    changes = "dict(zip(genes.parts.part, w.fit.parts.log_likelihood - genes.parts.log_likelihood))"
    assert shown == pytest.approx(lab.value(changes), abs=0.0051)
    assert list(shown.values()) == sorted(shown.values(), reverse=True)
    outputs.get_by_role("button", name="Undo").click()
    expect(outputs.locator(".pw-parts")).to_be_hidden()


def test_the_model_widget_shows_the_part_that_is_chosen(lab):
    outputs = lab.run(GENES + "w = pw.ModelWidget(genes); w")
    part = lab.value("list(genes.model.parts)")[2]
    outputs.get_by_label("Part").select_option(part)
    rate = lab.value(f"genes.model.parts[{part!r}].rate_matrix[0, 2]")
    expect(outputs.locator(".pw-heat td").nth(2)).to_have_text(f"{rate:.3f}")
    expect(outputs.get_by_label("Matrix", exact=True)).to_be_hidden()
    outputs.get_by_label("kappa").press("Home")
    lab.wait_for(f"w.model.parameters[{part + '/kappa'!r}] == 0.01")
    assert lab.value("sum(v != genes.model.parameters[n] for n, v in w.model.parameters.items())") == 1


def test_selected_tips_are_tested_as_a_group(lab):
    outputs = lab.run(
        "w = pw.TreeWidget(pw.infer(aln, 'JC', effort='fast', seed=1, progress=False), selected=['human', 'gibbon']); w"
    )
    outputs.get_by_role("button", name="Test group").click()
    expect(outputs.locator(".pw-answer")).to_contain_text(
        "The data reject that 'human' and 'gibbon'", timeout=120_000
    )
    assert lab.value("w.answer.p_value") < 0.01
