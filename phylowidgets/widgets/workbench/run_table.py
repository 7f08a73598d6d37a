"""The runs that a Workbench keeps, and the files that it offers."""

import io
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import traitlets

from phylowidgets.analyses.result import site_table
from phylowidgets.core import Tree
from phylowidgets.inference.fit_result import Fit
from phylowidgets.io import write_partitions, write_table

from ..base import View
from ..markup import as_text
from ..source import Code
from ..table_view import TableView
from ..trace.series import KIND_LABELS

Files = Mapping[str, Callable[[], tuple[str, bytes]]]

_COLUMNS = ["Name", "Data", "Model", "Method", "Log-likelihood", "Parameters", "BIC", "Seconds", "Ended"]


@dataclass(frozen=True)
class KeptRun:
    variable: Code
    fit: Fit
    data_label: str


class RunTable(TableView):
    def show(self, runs: Mapping[str, KeptRun]) -> None:
        self.columns, self.rows = _COLUMNS, [_row(run) for run in runs.values()]
        self._fill(self.columns, self.rows, several=True)


def _row(run: KeptRun) -> tuple[object, ...]:
    fit, seconds = run.fit, max(run.fit.trace.seconds, default=0)
    caveat = (
        "" if fit.likelihood_kind == "exact" else f" ({KIND_LABELS[fit.likelihood_kind].split(' log')[0]})"
    )
    return (
        *(str(run.variable), run.data_label, fit.model.name, fit.method),
        (as_text(fit.log_likelihood) + caveat, fit.log_likelihood),
        fit.n_parameters,
        (as_text(fit.bic) + caveat, fit.bic),
        (f"{seconds:.1f}", seconds),
        "converged" if fit.converged else "stopped",
    )


class Downloads(View):
    """A button for each file. A file is made only when it is asked for; `attempt` deals with failure."""

    files = traitlets.List(traitlets.Unicode()).tag(sync=True)

    def __init__(self, attempt: Callable[[Callable[[], Any]], Any]) -> None:
        super().__init__("downloads")
        self._attempt = attempt
        self._makers: Files = {}

    def offer(self, makers: Files) -> None:
        self._makers, self.files = makers, list(makers)

    def _file(self, what: str) -> tuple[str, bytes] | None:
        return self._attempt(self._makers[what]) if what in self._makers else None


def files_of(name: str, result: Any, drawn_tree: Callable[[], Any] | None) -> Files:
    """The downloads of a result: its tree as it is drawn, its table, its parts, and all of it for `pw.load`."""

    def table(frame: Any, ending: str) -> tuple[str, bytes]:
        write_table(frame, text := io.StringIO())
        return name + ending, text.getvalue().encode()

    def saved() -> tuple[str, bytes]:
        with tempfile.TemporaryDirectory() as folder:
            result.save(path := Path(folder) / f"{name}.phylo")
            return path.name, path.read_bytes()

    def scheme() -> tuple[str, bytes]:
        write_partitions(fit.requested_model, text := io.StringIO(), format="nexus")
        return f"{name}.best_scheme.nex", text.getvalue().encode()

    trees = {"Tree": lambda: (f"{name}.nwk", f"{drawn_tree().to_newick()}\n".encode())} if drawn_tree else {}
    if isinstance(result, Tree):
        return trees
    fit = getattr(result, "best", result)
    parts = {"Parts and models": scheme} if isinstance(fit, Fit) and fit.model.partition else {}
    sites = {} if site_table(result) is None else {"Sites": lambda: table(result.sites, ".sites.csv")}
    return {**trees, "Table": lambda: table(result.table, ".csv"), **sites, **parts, "Whole result": saved}
