"""Reading trees, in whatever form they were saved."""

from phylowidgets.core.trees.tree import Tree

from ..core.errors import PhyloError
from .messages import about
from .opening import notice_code_page, open_source
from .text import Source, name_of


def read_trees(source: Source, *, format: str | None = None, encoding: str | None = None) -> list[Tree]:
    """Read every tree in a Newick or NEXUS file: a path, an open file or a file's bytes."""
    with about(name_of(source)):
        loaded, chosen = open_source(source, format, encoding)
        trees = list(chosen.read_trees(loaded.text)) if chosen.read_trees else []
        if not trees:
            mend = (
                "If it holds sequences, use pw.read_alignment." if chosen.read_alignment else "Is it cut off?"
            )
            raise PhyloError(f"This {chosen.name} file has no trees. {mend}")
        notice_code_page(loaded, trees[0].names)
    return trees


def read_tree(source: Source, *, format: str | None = None, encoding: str | None = None) -> Tree:
    """Read the one tree in a Newick or NEXUS file: a path, an open file or a file's bytes."""
    trees = read_trees(source, format=format, encoding=encoding)
    if len(trees) > 1:
        with about(name_of(source)):
            raise PhyloError(
                f"The file holds {len(trees)} trees. Use pw.read_trees, and choose from the list."
            )
    return trees[0]
