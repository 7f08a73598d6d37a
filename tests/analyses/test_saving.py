import io
import json
import pickle
import random
import re
import zipfile
from dataclasses import dataclass, fields, replace
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import phylowidgets as pw
from phylowidgets.analyses.loading import import_result_types
from phylowidgets.io.saved.record_types import TYPES

VERSION_1 = Path(__file__).parents[1] / "data" / "version1.phylo"
TREE = "(Human,Chimpanzee,(Gorilla,(Orangutan,Gibbon)));"


@dataclass(frozen=True)
class Sample(pw.Saveable, saved_as="tests.sample"):
    fit: pw.Fit
    note: str = "none"


@pytest.fixture(scope="module")
def fit():
    alignment = pw.datasets.load("primates5").select(sites=[*range(150), *range(200, 300)])
    alignment = replace(alignment, charsets={"head": (0, 1, 2)}).with_weights(np.linspace(0.5, 1.5, 250))
    return pw.fit(alignment, TREE, "TN93{?,9}+FO+I+G4", seed=7)


@pytest.fixture
def own_registry(monkeypatch):
    """Starts the plugin registry anew, as in another process; so does calling it."""
    module = import_module("phylowidgets.host.registry")
    monkeypatch.setattr(module, "_registry", None)
    return lambda: monkeypatch.setattr(module, "_registry", None)


def saved(result, folder):
    result.save(folder / "result.phylo")
    return folder / "result.phylo"


def rewritten(path, change):
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(data := io.BytesIO(), "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name.endswith(".json") else old.read(name))
    return data.getvalue()


@pytest.mark.filterwarnings("error")
def test_a_fit_comes_back_exactly(fit, tmp_path):
    back = pw.load(saved(fit, tmp_path))
    for name in {field.name for field in fields(fit)} - {"trace"}:
        np.testing.assert_equal(getattr(back, name), getattr(fit, name), err_msg=name)
    assert (back.alignment.charsets, back.alignment.breaks) == ({"head": (0, 1, 2)}, (150,))
    assert back.model.substitution is fit.model.substitution
    pd.testing.assert_frame_equal(back.trace.table, fit.trace.table, check_exact=True)
    assert [(s.tree, s.model) for s in back.trace.steps] == [(s.tree, s.model) for s in fit.trace.steps]
    assert not back.site_log_likelihoods.flags.writeable
    assert pw.log_likelihood(back.alignment, back.tree, back.model) == pytest.approx(
        fit.log_likelihood, abs=1e-9
    )
    assert back.describe() == fit.describe()


def test_details_of_every_sort_come_back(fit, tmp_path):
    table = pd.DataFrame(
        {"name": ["=a", None], "n": [1, 2], "x": [0.1, np.nan], "split": [frozenset("ab"), (1, 2)]},
        index=pd.Index(["p", "q"], name="row"),
    ).assign(kind=pd.Categorical(["u", "v"]), count=pd.array([1, None], dtype="Int64"))
    plain = {
        "numbers": [1, 2**70, np.float32(0.5), -np.inf, np.nan, True, None],
        "arrays": (np.eye(2, dtype=np.int8), np.array(["é"]), np.array(2.5)),
        "by split": {frozenset("ab"): {"type": "record"}, (1, 2): []},
        "trees": [fit.tree.with_support("my kind", dict.fromkeys(fit.tree.splits(), 1 / 3)).reroot("Gibbon")],
    }
    tables = {
        "table": table,
        "nested": table.set_index(["n", "kind"]),
        "empty": table[:0],
        "column": table["x"],
    }
    back = pw.load(saved(replace(fit, details=plain | tables), tmp_path)).details
    np.testing.assert_equal({name: back[name] for name in plain}, plain)
    pd.testing.assert_series_equal(back["column"], table["x"])
    for name in ["table", "nested", "empty"]:
        pd.testing.assert_frame_equal(
            back[name], tables[name], check_index_type=False, check_categorical=False
        )


def test_a_detail_that_cannot_be_saved_does_not_cost_the_fit(fit, tmp_path):
    with pytest.warns(pw.PhyloWarning, match="range cannot be saved"):
        path = saved(replace(fit, details={"odd": range(3)}), tmp_path)
    assert pw.load(path).details == {"odd": "range(0, 3)"}


def test_a_result_type_joins_by_its_name_and_may_gain_fields(fit, tmp_path):
    path = saved(Sample(fit, "kept"), tmp_path)
    assert (type(pw.load(path)), pw.load(path).note, pw.load(path).fit.tree) == (Sample, "kept", fit.tree)
    assert pw.load(rewritten(path, lambda text: text.replace(b'"note"', b'"later"'))).note == "none"
    with pytest.warns(pw.PhyloWarning, match="'absent.sample' is not installed"):
        bare = pw.load(rewritten(path, lambda text: text.replace(b"tests.sample", b"absent.sample")))
    assert (bare.note, bare.fit.tree) == ("kept", fit.tree)
    with pytest.raises(pw.PhyloError, match="belongs to Fit"):
        type("Other", (pw.Saveable,), {}, saved_as="fit")


@pytest.mark.parametrize("installed", [None, "changed"])
def test_a_fit_opens_without_its_plugins(fit, tmp_path, own_registry, installed):
    def family(power):
        def rates(bias):
            return np.where(np.add.outer(range(4), range(4)) == 3, bias**power, 1.0)

        return pw.SubstitutionModel("MINE", "dna", [pw.Parameter("bias")], rates, citation="Own 2020")

    def run(problem, options):
        yield problem.step("only", problem.start, problem.start_model.with_parameters(bias=3))

    pw.register(family(1))
    mine = pw.fit(fit.alignment, fit.tree, "MINE+G4", method=pw.Method("mine", run, fits_topology=True))
    path = saved(mine, tmp_path)
    own_registry()
    if installed:
        pw.register(family(2))
    with pytest.warns(pw.PhyloWarning, match="MINE is"):
        back = pickle.loads(pickle.dumps(pw.load(saved(pw.load(path), tmp_path))))
    assert (back.model, back.describe(), repr(back)) == (mine.model, mine.describe(), repr(mine))
    assert back.table.equals(mine.table)
    assert pw.log_likelihood(back.alignment, back.tree, back.model) == pytest.approx(mine.log_likelihood)
    with pytest.raises(pw.PhyloError, match="Install or register"):
        pw.fit(back.alignment, back.tree, back.requested_model)


def test_the_file_is_plain_json_and_arrays(fit, tmp_path):
    with zipfile.ZipFile(saved(fit, tmp_path)) as archive:
        text = archive.read("phylowidgets.json").decode()
        arrays = [np.load(archive.open(name), allow_pickle=False) for name in archive.namelist()[1:]]
    document = json.loads(text, parse_constant=pytest.fail)
    assert (document["format_version"], document["versions"]["phylowidgets"]) == (2, pw.__version__)
    assert document["result"]["fields"]["seed"] == 7
    assert "phylowidgets." not in text
    assert sum(array.shape == (5, 250) for array in arrays) == 1


def test_version_1_stays_readable():
    fit = pw.load(VERSION_1)
    assert (fit.seed, fit.method, fit.requested_model.name) == (7, "ml", "HKY+F+G4")
    assert (fit.alignment.names[0], fit.alignment.n_sites, fit.versions["phylowidgets"]) == (
        "Human",
        200,
        "0.1.0",
    )
    assert fit.tree.support == {"bootstrap": dict.fromkeys(pw.as_tree(TREE).splits(), 0.97)}
    assert pw.log_likelihood(fit.alignment, fit.tree, fit.model) == pytest.approx(
        fit.log_likelihood, abs=1e-6
    )
    assert fit.trace.table["objective"].iloc[-1] == pytest.approx(fit.log_likelihood)
    assert fit.details["table"].to_dict("list") == {"name": ["a", "b"], "x": [0.5, np.inf]}
    assert fit.details["by split"] == {frozenset("ab"): (1, None, -np.inf)}


def test_no_documented_record_loses_a_field():
    import_result_types()
    page = (Path(__file__).parents[2] / "docs" / "saved-format.md").read_text(encoding="utf-8")
    rows = [
        re.findall("`(.*?)`", row) for row in page.split("## Records")[1].splitlines() if row[:3] == "| `"
    ]
    assert len(rows) > 3
    for name, *promised in rows[1:]:
        assert set(promised) <= {field.name for field in fields((TYPES | {"step": pw.Step})[name])}, name


def test_a_newer_format_says_to_upgrade():
    newer = rewritten(VERSION_1, lambda text: text.replace(b'"format_version": 1', b'"format_version": 99'))
    with pytest.raises(pw.PhyloError, match=r"version 99.*newer.*upgrade"):
        pw.load(newer)


def test_damage_gives_an_error_or_leaves_the_result_as_it_was():
    data, whole, rng, refused = VERSION_1.read_bytes(), pw.load(VERSION_1), random.Random(1), 0
    for _ in range(200):
        at = rng.randrange(len(data))
        damaged = data[:at] + rng.choice([b"", bytes([data[at] ^ 1 << rng.randrange(8)]) + data[at + 1 :]])
        try:
            back = pw.load(damaged)
        except pw.PhyloError:
            refused += 1
        else:
            assert (back.tree, back.alignment, back.model) == (whole.tree, whole.alignment, whole.model)
    assert refused > 150


def test_the_wrong_reader_points_to_the_right_one():
    with pytest.raises(pw.PhyloError, match="read_alignment"):
        pw.load(b">a\nACGT")
    with pytest.raises(pw.PhyloError, match=r"pw\.load"):
        pw.read_tree(VERSION_1)


def test_describe(fit):
    text = fit.describe()
    alpha = fit.model.parameters["alpha"]
    for words in [
        "fixed topology",
        "5 nucleotide sequences and 250 weighted sites",
        f"phylowidgets {pw.__version__}",
        "TN93+FO+I+G4",
        "Tamura and Nei 1993",
        "4 categories (Yang 1994)",
        " = 9.",
        "seed 7",
        f"{fit.log_likelihood:.3f}",
        f"gamma shape {alpha:.3g}",
    ]:
        assert words in text
    assert "converged" not in text
    assert "before it had converged" in replace(fit, converged=False).describe()
    joined = pw.infer(fit.alignment, "JC", method="nj").describe()
    assert all(
        words in joined for words in ["A tree was inferred", "Saitou and Nei 1987", "lengths = distance"]
    )
