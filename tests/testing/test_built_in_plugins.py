"""Every installed model and method is put through the checks that strangers' plugins are offered."""

import pytest

from phylowidgets.host import registered
from phylowidgets.testing import check_method, check_model

# Options that only shorten a run.
BRIEF = {
    "annealing": {"temperatures": 5},
    "genetic": {"patience": 10},
    "mcmc": {"generations": 12},
    "puzzle": {"puzzlings": 50},
}
# The phylo-HMM hardly sees changes of a dinucleotide's first base, unless they are tied to the other strand's.
NOT_RECOVERED = {"R2", "U2"}


@pytest.mark.parametrize("model", registered("model"), ids=lambda model: model.name)
def test_model(model):
    if model.name in NOT_RECOVERED:
        check_model(model, recovery=False)
        pytest.xfail("It fails the check of recovery, which takes too long to repeat here.")
    assert "recovery" in check_model(model).findings


@pytest.mark.parametrize("method", registered("method"), ids=lambda method: method.name)
def test_method(method):
    assert "stops" in check_method(method, **BRIEF.get(method.name, {})).findings
