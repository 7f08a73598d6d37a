"""The files that a Workbench offers."""

import io
import tempfile
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import traitlets

from phylowidgets.analyses.result import site_table
from phylowidgets.core import Tree
from phylowidgets.inference.fit_result import Fit
from phylowidgets.io import write_partitions, write_table

from ..base import View
from ..figure.actions import file_of
from .kept import Kept

Files = Mapping[str, Callable[[], tuple[str, bytes]]]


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


def saved_bytes(name: str, save: Callable[[Path], None]) -> tuple[str, bytes]:
    with tempfile.TemporaryDirectory() as folder:
        save(path := Path(folder) / name)
        return name, path.read_bytes()


def files_of(kept: Kept) -> Files:
    """The downloads of a result: its tree as it stands, its figure, its tables, and all of it for `pw.load`."""
    name, result, widget = kept.name, kept.result, kept.tree_widget

    def table(frame: Any, ending: str) -> tuple[str, bytes]:
        write_table(frame, text := io.StringIO())
        return name + ending, text.getvalue().encode()

    def scheme() -> tuple[str, bytes]:
        write_partitions(fit.requested_model, text := io.StringIO(), format="nexus")
        return f"{name}.best_scheme.nex", text.getvalue().encode()

    kinds = {"Tree": "newick", "Figure": "pdf"}
    trees = {label: partial(file_of, widget, what, name) for label, what in kinds.items()} if widget else {}
    if isinstance(result, Tree):
        return trees
    fit = getattr(result, "best", result)
    parts = {"Parts and models": scheme} if isinstance(fit, Fit) and fit.model.partition else {}
    sites = {} if site_table(result) is None else {"Sites": lambda: table(result.sites, ".sites.csv")}
    return {
        **trees,
        "Table": lambda: table(result.table, ".csv"),
        **sites,
        **parts,
        "Whole result": lambda: saved_bytes(f"{name}.phylo", result.save),
    }
