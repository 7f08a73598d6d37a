"""What the experiments share: the form of a result, timed searches, and real alignments."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

import phylowidgets as pw
from phylowidgets import core

Methods: TypeAlias = Mapping[str, Mapping[str, Any]]  # By label, the keywords of pw.infer.

RIVALS: Methods = {"NJ": {"method": "nj", "lengths": "ml"}, "ml": {"method": "ml"}}
QUIET: dict[str, Any] = {"threads": 1, "progress": False}


@dataclass(frozen=True)
class Finding:
    """The result of an experiment, beside what its source reports."""

    title: str
    published: str
    method: str
    table: pd.DataFrame
    chart: Any = None
    digits: int = 3

    def markdown(self) -> str:
        rows: list[Any] = [
            self.table.columns,
            ["---"] * self.table.shape[1],
            *self._cells.itertuples(index=False),
        ]
        table = "\n".join(f"| {' | '.join(map(str, row))} |" for row in rows)
        return f"## {self.title}\n\nThe source: {self.published}\n\nHere: {self.method}\n\n{table}\n"

    def write(self, stem: Path) -> None:
        stem.with_suffix(".md").write_text(self.markdown(), "utf-8")
        if self.chart is not None:
            pw.offline_chart(self.chart).save(stem.with_suffix(".svg"))

    def _repr_mimebundle_(self, include: object = None, exclude: object = None) -> Any:
        parts = f"The source: {self.published}", f"Here: {self.method}", self.chart, self._cells
        return pw.report(self.title, self.title, *parts)

    @property
    def _cells(self) -> pd.DataFrame:
        return self.table.map(lambda value: number(value, self.digits) if isinstance(value, float) else value)


def number(value: float, digits: int, sign: str = "") -> str:
    return f"{round(value, digits) + 0:{sign},.{digits}f}".replace("-", "−")


def mean_and_error(values: "pd.Series[float]", digits: int, sign: str = "") -> str:
    return f"{number(values.mean(), digits, sign)} ± {number(values.std() / len(values) ** 0.5, digits)}"


def quiet_fit(alignment: pw.Alignment, tree: pw.Tree | str, model: Any, **options: Any) -> pw.Fit:
    """Simulated data often have identical or saturated sequences, which need no notice here."""
    with core.silenced():
        return pw.fit(alignment, tree, model, seed=1, **QUIET, **options)


def timed_search(alignment: pw.Alignment, model: Any, seed: int = 1, **options: Any) -> tuple[pw.Fit, float]:
    """A fit on one thread, and its CPU seconds."""
    began = time.process_time()
    with core.silenced():
        fit = pw.infer(alignment, model, seed=seed, **QUIET, **options)
    return fit, time.process_time() - began


def warm_up(methods: Methods, model: str) -> None:
    """So that loading and compiling are not timed."""
    tree = core.random_tree(list("abcdefg"), np.random.default_rng(1), mean_length=0.1)
    with core.silenced():
        tiny = pw.simulate(tree, model, n_sites=30, seed=1)
    for options in methods.values():
        timed_search(tiny, model, **options)


def on_real_data(cases: list[tuple[str, str]], methods: Methods, folder: Path | None) -> pd.DataFrame:
    """Each method's log-likelihood and CPU seconds. A case that is neither bundled nor in `folder` is left out."""
    rows, warm = [], set[core.Alphabet]()
    for name, model in cases:
        if name in pw.datasets.names():
            alignment = pw.datasets.load(name)
        elif folder is not None:
            with core.silenced():
                alignment = pw.read_alignment(folder / f"{name}.fasta")
        else:
            continue
        if alignment.alphabet not in warm:
            warm.add(alignment.alphabet)
            warm_up(methods, model)
        row = {"Data": f"{name}, {model}"}
        for label, options in methods.items():
            fit, seconds = timed_search(alignment, model, **options)
            row[label] = f"{number(fit.log_likelihood, 2)} ({seconds:.1f} s)"
        rows.append(row)
    return pd.DataFrame(rows)
