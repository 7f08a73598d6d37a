"""Each check of a term, an alphabet or an analysis catches the fault that it is for."""

import itertools
import threading
import time
from dataclasses import dataclass, replace

import numpy as np
import own_terms
import pandas as pd
import pytest
from own_analyses import GROUP, GroupScore

import phylowidgets as pw
from phylowidgets import core
from phylowidgets.host import registered
from phylowidgets.testing import ConformanceError, check_alphabet, check_analysis, check_method, check_term

CALLS = itertools.count()


def failures(check, *arguments, **options):
    with pytest.raises(ConformanceError) as caught:
        check(*arguments, **options)
    return set(caught.value.failures)


def speeds(speed):
    return np.array([1, speed]) / (0.5 + speed / 2), np.array([0.5, 0.5])


def term(categories=speeds, **changes):
    members = {
        "name": "TWO",
        "aspect": "rates",
        "blocks": lambda self, family: [pw.Block([pw.Parameter("speed", 4.0, 1.0, 100.0)], "positive")],
        "apply": lambda self, mixture, model, values: mixture.with_rates(*categories(values["speed"])),
    }
    return type("Two", (pw.Term,), members | changes)()


def with_other_frequencies(self, mixture, model, values):
    """The frequencies are no longer the matrix's own, but the process is still called reversible."""
    (process,) = mixture.with_rates(*speeds(values["speed"])).processes
    frequencies = np.array([0.1, 0.2, 0.3, 0.4])
    matrix = process.rate_matrix / -(frequencies @ np.diag(process.rate_matrix))
    return core.Mixture((replace(process, rate_matrix=matrix, frequencies=frequencies),))


WRONG_TERMS = {
    "weights": (term(lambda speed: (speeds(speed)[0], np.array([0.5, 0.4]))), "classes"),
    "negative at a bound": (term(lambda speed: speeds(speed - 1.5)), "classes"),
    "has a memory": (term(lambda speed: speeds(speed + next(CALLS))), "classes"),
    "unscaled": (term(lambda speed: (np.array([1, speed]), np.array([0.5, 0.5]))), "scale"),
    "loses a value": (term(in_braces=lambda self, family: []), "string"),
    "holds a lock": (term(lock=threading.Lock()), "saved file"),
    "rounds": (term(lambda speed: speeds(round(speed, 1))), "gradient"),
    "is rough": (term(lambda speed: speeds(speed + 1e-4 * np.sin(1e5 * speed) ** 2)), "gradient"),
    "false special case": (
        term(special_cases=lambda self: [core.SpecialCase("", {"speed": 2})]),
        "special cases",
    ),
    "not reversible": (term(apply=with_other_frequencies), "simulation"),
}


@pytest.mark.parametrize("fault", WRONG_TERMS)
def test_a_wrong_term_is_caught(fault):
    wrong, check = WRONG_TERMS[fault]
    assert check in failures(check_term, wrong)


@pytest.mark.parametrize("sound", [term(), own_terms.TwoProfiles(), own_terms.Foreground()])
def test_a_sound_term_passes_and_is_not_left_registered(sound):
    assert "simulation" in check_term(sound).findings
    assert sound not in registered("term")


@pytest.mark.parametrize(
    ("declared", "check"),
    [
        ({"synonyms": (("1", "0"),)}, "symbols"),
        ({"ambiguities": (("X", ""),)}, "symbols"),
        ({"ambiguities": ((">", "01"),)}, "files"),
        ({"default_model": "JC"}, "default model"),
    ],
)
def test_a_wrong_alphabet_is_caught(declared, check):
    assert failures(check_alphabet, core.Alphabet("wrong", "01", **declared)) == {check}


def test_an_alphabet_of_wide_symbols_passes(own_terms):
    assert "DOUBLET fits" in check_alphabet("doublets").findings["default model"]


def score(values, **more):
    return GroupScore(pd.DataFrame({"value": list(values)}), "Scored.", **more)


def shares_a_generator(fit, options, context):
    rng = context.rng()
    return score(context.map(lambda _: rng.random(), range(5)))


def ignores_stop(fit, options, context):
    began = time.process_time()
    while context.stopped and time.process_time() < began + 0.3:
        pass
    return score([1])


@dataclass(frozen=True)
class Holder(GroupScore):
    held: object = None


@dataclass(frozen=True)
class RawPage(GroupScore):
    def _repr_mimebundle_(self, include=None, exclude=None):
        return {"text/html": self.reading}


WRONG_ANALYSES = {
    "returns a table": (lambda *_: pd.DataFrame(), {"runs"}),
    "has no table": (lambda *_: GroupScore([1], "Scored."), {"runs"}),
    "shares a generator": (shares_a_generator, {"same seed"}),
    "ignores a stop": (ignores_stop, {"stops"}),
    "hides a stop": (lambda _, __, context: score(range(1 if context.stopped else 5)), {"stops"}),
    "holds a function": (lambda *_: Holder(pd.DataFrame(), "Scored.", held=print), {"saving"}),
    "holds a lock": (
        lambda *_: Holder(pd.DataFrame(), "Scored.", held=threading.Lock()),
        {"saving", "pickling"},
    ),
    "writes names as HTML": (lambda fit, *_: RawPage(pd.DataFrame(), fit.tree.names[0]), {"text stays text"}),
}


@pytest.mark.parametrize("fault", WRONG_ANALYSES)
def test_a_wrong_analysis_is_caught(fault):
    run, checks = WRONG_ANALYSES[fault]
    assert failures(check_analysis, pw.Analysis("wrong", run), max_pause=0.2) == checks


def test_an_analysis_that_refuses_the_stock_data_is_told_to_bring_its_own():
    def refuse(*_):
        raise pw.PhyloError("It needs several genes.")

    with pytest.raises(ConformanceError, match=r"several genes\. .* its second argument"):
        check_analysis(pw.Analysis("choosy", refuse))


def test_a_sound_analysis_passes_with_its_required_taxa_filled_in():
    assert "stops" in check_analysis(GROUP).findings


@pytest.mark.parametrize("feature", ["parts", "mixtures", "marked branches", "conditioning"])
def test_a_method_that_overlooks_a_feature_that_it_declares_is_caught(feature):
    def search(problem, options):
        tree = problem.start or core.parsimony_tree(problem.alignment, problem.rng).with_lengths(0.1)
        plain = pw.model("GTR+G4").starting_point(problem.alignment.divided(None))
        yield problem.step("only", tree, objective=pw.log_likelihood(problem.alignment, tree, plain))

    assert failures(check_method, pw.Method("wrong", search, features=[feature], fits_topology=True)) == {
        "features"
    }
