import pytest
from cases import bundled

import phylowidgets as pw
from phylowidgets.analyses.support.visits import Neighbourhood
from phylowidgets.core import Engine, Topology
from phylowidgets.core.likelihood.engine import topology_key


def test_a_visit_has_the_splits_key_and_lengths_of_the_tree_that_its_move_makes():
    alignment, tree = bundled("vertebrates17")
    model = pw.fit(alignment, tree, "JC").model
    engine = Engine(alignment, tree, model)
    before, near, moves = engine.log_likelihood(), Neighbourhood(engine.topology), engine.score_interchanges()
    engine.apply(moves[0])  # The neighbourhood stays that of the tree as it was.
    for move in [None, *moves]:
        visit = near.visit(move)
        whole = visit.to_tree()
        assert whole.rf_distance(tree) == (2 if move else 0)
        assert visit.splits == set(whole.split_masks(alignment.names).values())
        assert visit.key == topology_key(Topology(whole, alignment.names))
        assert pw.log_likelihood(alignment, whole, model) == pytest.approx(
            before + (move.gain if move else 0), abs=1e-6
        )
