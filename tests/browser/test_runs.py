from playwright.sync_api import expect


def test_stop_stops_within_a_second_while_the_notebook_stays_usable(lab):
    outputs = lab.run("run = pw.start(aln, 'JC', method='endless'); run")
    expect(outputs.locator(".pw-legend")).to_contain_text("polish")
    expect(outputs.locator(".pw-tree [data-drawn]")).to_be_visible()
    assert lab.value("run.done") is False
    stop = outputs.get_by_role("button", name="Stop")
    stop.focus()
    # Counted in the run's own steps of 0.05 s, which a busy machine slows along with everything else.
    before = lab.value("len(run.trace)")
    lab.page.keyboard.press("Enter")
    expect(outputs.locator(".pw-statuses")).to_contain_text("not converged")
    expect(stop).to_be_hidden()
    assert lab.value("len(run.trace)") - before < 20
    assert lab.value("run.result().converged") is False


def test_a_busy_cell_shows_progress_and_an_interrupt_keeps_the_best_tree(lab):
    outputs = lab.begin("stopped = pw.infer(aln, 'JC', method='endless')")
    expect(outputs.locator(".pw-statuses")).to_contain_text("Running")
    expect(outputs.locator(".pw-tree [data-drawn]")).to_be_visible()
    expect(outputs.get_by_role("button", name="Stop")).to_be_hidden()
    lab.command("notebook:interrupt-kernel")
    lab.finish()
    expect(outputs.locator(".pw")).to_have_count(0)
    expect(outputs.locator(".pw-still")).to_contain_text("not converged")
    assert lab.value("stopped.tree.n_tips") == 9


def test_runs_are_overlaid_labelled_and_replayed(lab):
    outputs = lab.run("""
def mixed(problem, options):
    yield problem.step("grow", tree.select(tree.names[:4]))
    yield problem.step("count", tree, objective=1200, kind="parsimony")
    for gap in (30, 3, 1):
        yield problem.step("bound", tree, objective=-6100 - gap, kind="lower_bound", log_likelihood=-6000 - gap)
w = pw.TraceWidget({"<b>plain": fit, "mixed": pw.infer(aln, "JC", method=pw.Method("mixed", mixed))}); w""")
    expect(outputs.locator(".pw-legend")).to_have_text("<b>plainmixedtrue log-likelihoodlower bound")
    outputs.get_by_label("Value to plot").select_option("Parsimony score")
    expect(outputs.locator(".pw-title")).to_have_text(["Parsimony score"])
    outputs.get_by_label("Run to replay").select_option("mixed")
    outputs.get_by_label("Replay step").press("Home")
    expect(outputs.locator(".pw-step")).to_contain_text("Step 0, grow, 4 of 9 taxa")
    assert lab.value("[w.run, w.step, w.tree.n_tips]") == ["mixed", 0, 4]
    assert lab.branch(outputs, lab.value("tree.names[-1:]")) is None
    lab.run("w.step = 3")
    expect(outputs.locator(".pw-step")).to_have_text("Step 3, bound: lower bound −6,103.00")


def test_a_failed_run_says_why(lab):
    outputs = lab.run("""
def broken(problem, options):
    time.sleep(0.3)
    yield 1 / 0
pw.start(aln, "JC", method=pw.Method("broken", broken))""")
    expect(outputs.locator(".pw-statuses")).to_contain_text("Failed: ZeroDivisionError")


def test_compilation_shows_as_such_without_an_empty_chart_or_an_alarm(lab):
    lab.run("""
import threading
from numba.core import event
go_on = threading.Event()

def new_kernel(problem, options):
    from phylowidgets.core.kernels import pruning
    with event.trigger_event("numba:compile", data={"dispatcher": pruning.prune}):
        go_on.wait(60)
    yield problem.step("done", tree)""")
    outputs = lab.run("pw.start(aln, 'JC', method=pw.Method('new', new_kernel))")
    expect(outputs.locator(".pw-statuses")).to_contain_text("Compiling the kernels")
    expect(outputs.locator(".pw-stage")).to_be_hidden()
    lab.value("go_on.set()")
    expect(outputs.locator(".pw-statuses")).to_contain_text("Converged")
    expect(outputs.locator(".pw-plots")).to_be_visible()
    expect(lab.page.locator('[data-mime-type="application/vnd.jupyter.stderr"]')).to_have_count(0)
