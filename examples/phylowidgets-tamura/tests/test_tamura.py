import phylowidgets as pw
from phylowidgets.testing import check_method, check_model


def test_the_model_conforms():
    check_model("T92")


def test_the_method_conforms():
    check_method("plain_nni", model="T92")


def test_the_method_mends_a_wrong_start():
    truth = pw.Tree.from_newick("((a,b),c,(d,e));").with_lengths(0.1)
    alignment = pw.simulate(truth, "JC", n_sites=500, seed=1)
    start = pw.Tree.from_newick("((a,c),b,(d,e));")
    assert pw.infer(alignment, "T92", method="plain_nni", start=start).tree.rf_distance(truth) == 0
