import pytest
from cases import random_case

import phylowidgets as pw
from phylowidgets import core


@pytest.mark.parametrize("text", ["HKY+I+G4", "LG"])
def test_each_of_the_three_is_the_fit_of_that_tree(text):
    alignment, _, model = random_case(text, 3, n_sites=300)
    quartets = [(0, 1, 2, 3), (6, 2, 4, 1)]
    for rows, found in zip(quartets, core.quartet_log_likelihoods(alignment, model, quartets), strict=True):
        a, b, c, d = names = [alignment.names[row] for row in rows]
        trees = [f"(({a},{b}),{c},{d});", f"(({a},{c}),{b},{d});", f"(({a},{d}),{b},{c});"]
        expected = [core.optimise(alignment.select(taxa=names), pw.as_tree(t), model)[2] for t in trees]
        assert found == pytest.approx(expected, abs=0.01)
