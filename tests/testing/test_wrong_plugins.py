"""Each check catches the fault that it is for, and no other check is blamed."""

import contextlib
import itertools
import pickle
import threading
import time
from dataclasses import replace

import numpy as np
import pytest

import phylowidgets as pw
from phylowidgets import core, host
from phylowidgets.testing import ConformanceError, check_method, check_model

KAPPA = pw.Parameter("kappa", 2.0)
CALLS, LOCK = itertools.count(1), threading.Lock()


def hky(kappa):
    return np.array([[0, 1, kappa, 1], [1, 0, 1, kappa], [kappa, 1, 0, 1], [1, kappa, 1, 0]], dtype=float)


def one_way(kappa):
    return hky(2.0) + np.outer([1, 0, 0, 0], [0, 1, 0, 0]) * (kappa - 2) ** 2


def simulate_jukes_cantor(tree, model, n_sites, rng):
    return pw.simulate(tree, "JC", n_sites=n_sites, seed=1).codes


def model(rates=hky, parameters=(KAPPA,), **declared):
    return pw.SubstitutionModel("Wrong", core.DNA, parameters, rates, **declared)


WRONG_MODELS = {
    "negative at a bound": (model(lambda kappa: hky(kappa - 0.01)), {"rate matrix"}),
    "raises at a bound": (model(lambda k: hky(1 / k), [pw.Parameter("k", 1, 0.0)]), {"rate matrix"}),
    "has a memory": (model(lambda kappa: hky(kappa + next(CALLS))), {"rate matrix"}),
    "symmetric only at the default": (model(one_way), {"rate matrix"}),
    "falls into two parts": (model(lambda: hky(2.0) == 2, []), {"stationarity"}),
    "other frequencies": (
        model(one_way, reversible=False, frequencies=[0.1, 0.2, 0.3, 0.4]),
        {"stationarity"},
    ),
    "reversible after all": (model(reversible=False), {"reversibility"}),
    "contains too much": (model(contains=["TN93"]), {"nesting"}),
    "contains with equal frequencies": (model(contains=["HKY"], frequencies="equal"), {"nesting"}),
    "contains beyond a bound": (model(hky, [pw.Parameter("k", 4, 3)], contains=["F81"]), {"nesting"}),
    "contains a misspelling": (model(contains=["F18"]), {"nesting"}),
    "scale as a parameter": (model(lambda k, s: hky(k) * s, [KAPPA, pw.Parameter("s")]), {"identifiability"}),
    "steps": (model(lambda kappa: hky(2 if kappa == 2 else 2 + 5 * np.ceil(kappa))), {"identifiability"}),
    "holds a lock": (model(lambda kappa, lock=LOCK: hky(kappa)), {"pickling"}),
    "simulates another model": (model(simulate=simulate_jukes_cantor), {"recovery"}),
}


@pytest.mark.parametrize("fault", WRONG_MODELS)
def test_a_wrong_model_is_caught(fault):
    wrong, expected = WRONG_MODELS[fault]
    with pytest.raises(ConformanceError) as caught:
        check_model(wrong)
    assert set(caught.value.failures) == expected


def first_step(problem):
    return problem.step("join", core.neighbour_joining(problem.distances, problem.alignment.names))


def sound(problem, options):
    yield first_step(problem)


def returns_a_list(problem, options):
    return [first_step(problem)]


def drops_a_taxon(problem, options):
    tree = first_step(problem).tree
    yield problem.step("join", tree.select(tree.names[1:]))


def endless(problem, options):
    yield from itertools.repeat(first_step(problem))


def mangles_names(problem, options):
    step = first_step(problem)
    yield replace(step, tree=replace(step.tree, names=tuple(n.replace(" ", "_") for n in step.tree.names)))
    yield step


def negative_length(problem, options):
    step = first_step(problem)
    yield replace(step, tree=step.tree.with_lengths(-0.1))


def claims(change, **how):
    def run(problem, options):
        step = first_step(problem)
        yield problem.step("join", step.tree, None, step.objective + change, **how)

    return run


def overrides_the_user(problem, options):
    yield problem.step("join", first_step(problem).tree, problem.start_model.with_parameters(AC=3))


def own_randomness(problem, options):
    yield problem.step("draw", core.random_tree(problem.alignment.names, np.random.default_rng()))


def depends_on_threads(problem, options):
    yield problem.step("join", first_step(problem).tree.with_lengths(0.1 * problem.threads))


def will_not_close(problem, options):
    with contextlib.suppress(GeneratorExit):
        yield first_step(problem)
    yield first_step(problem)


def long_silence(problem, options):
    end = time.process_time() + 0.03
    while time.process_time() < end:
        pass
    yield first_step(problem)


WRONG_METHODS = {
    "returns a list": (returns_a_list, {}, {}, "runs"),
    "drops a taxon": (drops_a_taxon, {}, {}, "runs"),
    "never ends": (endless, {}, {"time_limit": 0}, "runs"),
    "mangles names": (mangles_names, {}, {}, "valid trees"),
    "negative length": (negative_length, {}, {}, "valid trees"),
    "flatters itself": (claims(0.01), {}, {}, "true likelihood"),
    "bound above the truth": (claims(1, kind="lower_bound"), {}, {}, "true likelihood"),
    "false log_likelihood": (claims(0, kind="other", log_likelihood=-1), {}, {}, "true likelihood"),
    "false parsimony": (claims(0, kind="parsimony"), {}, {}, "true likelihood"),
    "false score": (sound, {"score": lambda *_: host.Score(-1.0)}, {}, "true likelihood"),
    "overrides the user": (overrides_the_user, {}, {}, "fixed values"),
    "own randomness": (own_randomness, {}, {}, "same seed"),
    "depends on threads": (depends_on_threads, {}, {}, "same seed"),
    "will not close": (will_not_close, {}, {}, "stops"),
    "long silence": (long_silence, {}, {"max_pause": 0.02}, "stops"),
    "ignores the given tree": (sound, {"fits_topology": True}, {}, "fixed topology"),
}


@pytest.mark.parametrize("fault", WRONG_METHODS)
def test_a_wrong_method_is_caught(fault):
    run, declared, settings, expected = WRONG_METHODS[fault]
    with pytest.raises(ConformanceError) as caught:
        check_method(pw.Method("wrong", run, **declared), **settings)
    assert set(caught.value.failures) == {expected}
    assert f"- {expected}: " in str(pickle.loads(pickle.dumps(caught.value)))


def test_the_sound_versions_pass():
    assert "rate matrix" in check_model(model(contains=["F81"]))._repr_mimebundle_()["text/html"]
    assert len(check_method(pw.Method("bound", claims(-1, kind="lower_bound"))).table) == 9


def test_a_method_for_proteins_is_given_proteins():
    method = pw.Method("protein", sound, supports=lambda model: model.alphabet.name == "protein")
    assert "LG" in check_method(method).findings["runs"]


def test_a_misuse_is_not_blamed_on_the_plugin():
    for misuse in (
        lambda: check_method("ml", efort="fast"),
        lambda: check_model(hky),
        lambda: check_method(sound),
    ):
        with pytest.raises(pw.PhyloError) as caught:
            misuse()
        assert not isinstance(caught.value, ConformanceError)
