from playwright.sync_api import expect

CHARTS = {
    "trace": "fit.trace.chart()",
    "overlaid traces": "pw.TraceWidget([fit, fit], x='step').chart(last=5)",
    "test": "pw.lrt(pw.fit(aln, tree, 'HKY', progress=False), fit, progress=False).chart()",
    "selection": "pw.select_model(aln, tree, ['JC', 'HKY'], threads=1, progress=False).chart()",
    "support": "pw.sh_alrt(fit, replicates=50, seed=1, threads=1, progress=False).chart()",
    "trees": "pw.compare_trees(aln, [tree, other], 'JC', replicates=100, threads=1, progress=False).chart()",
    "rates": "pw.site_rates(fit).chart()",
    "ancestors": "pw.ancestral_states(fit).chart()",
    "mapping": "pw.likelihood_mapping(fit, seed=1, threads=1, progress=False).chart()",
    "methods": "pw.compare_methods(aln, ['nj', 'bionj'], 'JC', progress=False).chart()",
}


def test_every_altair_chart_renders_offline(lab):
    lab.run("other = pw.core.random_tree(aln.names, np.random.default_rng(1))")
    for name, code in CHARTS.items():
        lab.clear()
        expect(lab.run(code).locator(".vega-embed svg.marks").first, name).to_be_visible()
    assert lab.value("__import__('altair').renderers.active") == "default"


def test_the_significance_slider_changes_the_verdict(lab):
    outputs = lab.run("""
test = pw.lrt(fit, pw.fit(aln, tree, "TIM3+G4", progress=False), progress=False)
w = pw.LRTWidget(test); w""")
    assert 0.001 < lab.value("test.p_value") < 0.05
    verdict = outputs.get_by_role("status").first
    expect(verdict).to_contain_text("is rejected at the 5% level")
    expect(outputs.locator(".pw-legend")).to_contain_text(
        "Rejected above 5.99"
    )  # χ² with 2 degrees of freedom
    outputs.get_by_label("Significance level").press("Home")
    expect(verdict).to_contain_text("is not rejected at the 0.1% level")
    lab.wait_for("w.level == 0.001")
    lab.run("w.level = 0.123")
    expect(verdict).to_contain_text("12.3%")


def test_the_clock_test_and_support_show_their_widgets(lab):
    outputs = lab.run("pw.clock_test(fit, outgroup='lemur', replicates=3, seed=1, threads=1, progress=False)")
    expect(outputs.locator(".pw-lrt .pw-legend")).to_contain_text("No value is rejected")
    outputs = lab.run("pw.sh_alrt(fit, replicates=50, seed=1, threads=1, progress=False)")
    expect(outputs.get_by_label("Support", exact=True)).to_contain_text("SH-aLRT")


def test_model_selection_sorts_and_gives_the_chosen_fit(lab):
    outputs = lab.run("""
w = pw.SelectionWidget(pw.select_model(aln, tree, ["K80", "JC", "JC+G4"], threads=1, progress=False)); w""")
    names = outputs.locator(".pw-sortable tbody th")
    expect(names).to_have_text(lab.value("list(w._selection.table.model)"))
    sort = outputs.get_by_role("button", name="Log-likelihood")
    rising = lab.value("list(w._selection.table.sort_values('log_likelihood').model)")
    sort.press("Enter")
    expect(names).to_have_text(rising)
    sort.press("Enter")
    expect(names).to_have_text(rising[::-1])
    outputs.get_by_label("JC", exact=True).check()
    lab.wait_for("w.fit.model.name == 'JC'")


def test_a_job_shows_its_progress_and_stops(lab):
    outputs = lab.run("""
quick = pw.infer(aln, "JC", method="nj", progress=False)
job = pw.start_job(pw.bootstrap, quick, kind="standard", replicates=100_000, threads=1); job""")
    expect(outputs.locator(".pw-job")).to_contain_text("of 100,000 replicates")
    lab.wait_for("job.completed > 1")
    outputs.get_by_role("button", name="Stop").click()
    expect(outputs.locator(".pw-job")).to_contain_text("stopped")
    assert 1 < lab.value("job.result().replicates") < 100_000
