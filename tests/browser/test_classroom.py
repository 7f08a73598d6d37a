from playwright.sync_api import expect


def test_a_slider_redraws_an_explorer_which_hides_its_saved_picture(lab):
    outputs = lab.run("from phylowidgets import classroom\ncoins = classroom.explore_coins()\ncoins")
    live = outputs.locator(".pw-explorer")
    expect(live).to_contain_text("0.07393")
    expect(outputs.locator(".pw-still")).to_be_hidden()
    readout = live.locator(".widget-readout").last
    readout.fill("0.35")
    readout.press("Enter")
    expect(live).to_contain_text("0.1844")
    expect(outputs.locator(".pw-still")).to_contain_text("0.1844")


def test_pasted_data_are_pruned_a_node_at_a_time(lab):
    lab.run("%load_ext phylowidgets\nfrom phylowidgets import classroom")
    lab.run("%%alignment column -q\n>a\nC\n>b\nG\n>c\nC")
    lab.run("%%newick pasted -q\n((a:0.1,b:0.1):0.1,c:0.1);")
    live = lab.run("classroom.explore_pruning(column, pasted)").locator(".pw-explorer")
    for shown in ("From a", "From c", "0.006272"):
        live.get_by_role("button", name="Next node").click()
        expect(live).to_contain_text(shown)


def test_a_mistake_shows_the_users_line_and_a_sentence(lab):
    outputs = lab.begin("first = 1\npw.lrt(fit, pw.fit(aln, tree, 'GTR', progress=False))")
    expect(outputs).to_contain_text("Line 2: pw.lrt(fit, pw.fit(")
    expect(outputs).to_contain_text("so the models are not nested")
    expect(outputs).not_to_contain_text("ratio.py")
