"""Trees and alignments."""

from typing import Any

from phylowidgets.core import Tree

from ..reports import report
from ..views import display_of


@display_of.register
def _tree(tree: Tree) -> dict[str, Any]:
    return report(tree, "", tree)
