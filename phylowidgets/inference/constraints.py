"""`constraint=`: from what a user gives to the trees that a search may consider."""

from typing import Any

from phylowidgets.core import Alignment, Constraint, PhyloError, suggest
from phylowidgets.core.errors import listing
from phylowidgets.io import as_tree
from phylowidgets.io.messages import about


def constraint_for(given: Any, alignment: Alignment, *, may_lack: bool) -> Constraint | None:
    """One of many genes may lack some of the constraint's taxa, and so many that it no longer binds."""
    if given is None:
        return None
    with about("constraint="):
        constraint = given if isinstance(given, Constraint) else Constraint(as_tree(given)._bare())
    tree, known = constraint.tree, set(alignment.names)
    if constraint.converse and set(tree.names) != known:
        raise PhyloError("A converse constraint needs all the taxa of the alignment, and no others.")
    if not (strangers := [name for name in tree.names if name not in known]):
        return constraint
    if not may_lack:
        raise PhyloError(
            f"The constraint has {listing(strangers)}, which the alignment lacks. {suggest(strangers[0], known)} "
            "Correct the names, or drop those tips with tree.drop(names)."
        )
    if tree.n_tips - len(strangers) < 4 or not (tree := tree.drop(strangers)).splits():
        return None
    return Constraint(tree)


def constraint_text(constraint: Constraint | None) -> str:
    """For a checkpoint, to follow another setting: older files lack one of its own, and were made without."""
    return (
        f" {'against' if constraint.converse else 'within'} {constraint.tree.to_newick()}"
        if constraint
        else ""
    )
