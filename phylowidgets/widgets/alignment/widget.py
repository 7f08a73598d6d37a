"""The alignment widget."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import traitlets

from phylowidgets.core import Alignment, Floats, PhyloError, Tree
from phylowidgets.core.names import match_names
from phylowidgets.inference.fit_result import Fit
from phylowidgets.io import as_alignment

from ..base import View
from ..figure.settings import tree_of
from ..traits import Names
from ..transfer import alignment_data
from ..tree.widget import TreeWidget
from .picture import alignment_report


class AlignmentWidget(View):
    """An alignment to scroll through. Given a `Fit`, its rows follow the tree, under the site log-likelihoods.

        tree_widget = pw.TreeWidget(fit)
        pw.AlignmentWidget(fit.alignment, tree=tree_widget, tracks={"rate": rates})

    Every attribute below can be given as a keyword, read after a click, set, or watched with `observe`.

    Attributes:
        tree: puts the rows in its order. A `TreeWidget` is followed as it changes, and shares its selection.
        tracks: values to draw above the sites, by name: a dict of arrays, or a DataFrame with a row for each site.
        selected: the names of the selected rows.
        site: the marked site, from 0, or None. Setting it scrolls there.
        differences: whether to colour only the residues that differ from their column's commonest.
        height: in pixels, or None to suit the alignment.
    """

    tree: Any = traitlets.Any()
    tracks: Any = traitlets.Any()
    selected = Names().tag(sync=True)
    site = traitlets.CInt(None, allow_none=True).tag(sync=True)
    differences = traitlets.Bool().tag(sync=True)
    height = traitlets.Int(None, allow_none=True, min=80, max=8000).tag(sync=True)

    _alignment: Any = traitlets.Any().tag(sync=True, to_json=alignment_data)
    _order: Any = traitlets.Any().tag(sync=True)
    _tracks: Any = traitlets.List().tag(sync=True)

    def __init__(self, alignment: Any, **attributes: Any) -> None:
        if isinstance(fit := alignment, Fit):
            alignment = fit.alignment
            sites = {} if fit.site_log_likelihoods is None else {"log-likelihood": fit.site_log_likelihoods}
            attributes = {"tree": fit.tree, "tracks": sites} | attributes
        self._alignment = as_alignment(alignment)
        self._links: list[Any] = []
        tree = attributes.pop("tree", None)
        self._check_names(tree)
        super().__init__("alignment", **attributes)
        self.tree = tree
        self.observe(self.still.outdate, ["_order", "_tracks"])

    @property
    def alignment(self) -> Alignment:
        """The alignment that is shown."""
        return self._alignment  # type: ignore[no-any-return]

    def picture(self) -> dict[str, Any]:
        """The static display that is saved with the notebook."""
        return alignment_report(self.alignment, self._order, self.tracks or {}) | {"text/plain": repr(self)}

    def close(self) -> None:
        """Remove the widget from the notebook and free its memory. Its static picture stays."""
        self._unlink()
        super().close()

    def __repr__(self) -> str:
        return f"<AlignmentWidget: {self.alignment.n_taxa} taxa × {self.alignment.n_sites:,} sites>"

    @traitlets.validate("tree")
    def _check_tree(self, proposal: Any) -> Any:
        return self._check_names(proposal.value)

    @traitlets.validate("selected")
    def _check_selected(self, proposal: Any) -> list[str]:
        return [self.alignment.names[self.alignment.row(name)] for name in proposal.value]

    @traitlets.validate("site")
    def _check_site(self, proposal: Any) -> Any:
        if proposal.value is not None and not 0 <= proposal.value < self.alignment.n_sites:
            raise PhyloError(
                f"There is no site {proposal.value}. Give one from 0 to {self.alignment.n_sites - 1}."
            )
        return proposal.value

    @traitlets.validate("tracks")
    def _check_tracks(self, proposal: Any) -> dict[str, Floats]:
        tracks: Any = {} if proposal.value is None else proposal.value
        if hasattr(tracks, "columns"):
            tracks = dict(
                tracks.select_dtypes(["number", "bool"]).drop(columns="site", errors="ignore").items()
            )
        if not isinstance(tracks, Mapping):
            raise PhyloError("Give the tracks by name, as in {'rate': rates}, or as a DataFrame.")
        checked = {str(name): self._per_site(name, values) for name, values in tracks.items()}
        self._tracks = [
            {"name": name, "values": values.astype("<f4").tobytes()} for name, values in checked.items()
        ]
        return checked

    @traitlets.observe("tree")
    def _follow_tree(self, change: Any) -> None:
        self._unlink()
        if isinstance(self.tree, TreeWidget):
            self._links = [
                traitlets.link((self.tree, "selected"), (self, "selected")),
                traitlets.dlink((self.tree, "_shown"), (self, "_order"), self._rows_of),
            ]
        else:
            self._order = self.tree and self._rows_of(self.tree)

    def _check_names(self, tree: Any) -> Tree | TreeWidget | None:
        if tree is None:
            return None
        tree = tree if isinstance(tree, TreeWidget) else tree_of(tree)
        self._rows_of(tree_of(tree))
        return tree  # type: ignore[no-any-return]

    def _rows_of(self, tree: Tree) -> list[int]:
        return match_names(tree.names, self.alignment.names, "the tree", "the alignment")

    def _per_site(self, name: object, values: Any) -> Floats:
        try:
            array = np.array(values, dtype=float)
        except (TypeError, ValueError):
            array = np.empty(0)
        if array.shape != (self.alignment.n_sites,):
            raise PhyloError(
                f"The track {name!r} needs one number for each of the {self.alignment.n_sites} sites."
            )
        return array

    def _unlink(self) -> None:
        for link in getattr(self, "_links", ()):
            link.unlink()
        self._links = []
