"""Branch marks: by the names of tips, and as others write them: PAML's '#1' and '$1', and HyPhy's '{Foreground}'."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..errors import PhyloError, listing
from .branch_facts import MARK

if TYPE_CHECKING:
    from .tree import Tree

TAG = re.compile(r"[#$] ?[0-9]++(?:\.[0-9]++)?|\{[^{}]++\}")
TAG_START = re.compile(r"[#${]")
EDGE_NUMBER = "edge_num"  # As jplace calls the '{3}' after a length.

_LANE = re.compile(r"[0-9]{3}_[0-9]{1,2}#[0-9]+$")  # A sequencing run's name, such as 12345_1#7.
_USUAL_SETS = re.compile(r"(?i)\{(?:foreground|background|test|reference|fg|bg)[ _]?[0-9]*\}")


def marked(tree: "Tree", taxa: Sequence[str], mark: str, clade: bool) -> "Tree":
    """Of a rooted tree, both halves of the branch at the root get the mark."""
    inside = np.zeros(tree.n_tips + 1, dtype=int)
    inside[[tree.tip(name) + 1 for name in taxa]] = 1
    count, (start, stop) = inside.sum(), tree.tip_ranges[:-1].T
    if not 0 < count < tree.n_tips:
        raise PhyloError("Name the tips on one side of a branch: one or more, but not all of them.")
    below = inside.cumsum()[stop] - inside.cumsum()[start]
    # For the two sides of each branch: how many tips it has, and how many of those are named.
    sizes, named = np.array([stop - start, tree.n_tips - stop + start]), np.array([below, count - below])
    if not (exact := (sizes == count) & (named == count)).any():
        smallest = np.where(named == count, sizes, tree.n_tips)
        side, node = np.unravel_index(smallest.argmin(), smallest.shape)
        others = [
            n
            for tip, n in enumerate(tree.names)
            if (start[node] <= tip < stop[node]) != side and n not in taxa
        ]
        raise PhyloError(
            f"No branch parts {listing(taxa)} from the other tips. The smallest group that has them also has "
            f"{listing(others)}. Name all of its tips, or mark several branches, each with tree.mark."
        )
    nodes = np.flatnonzero((sizes == named if clade else exact).any(axis=0)).tolist()
    notes = {node: {**tree.annotations.get(node, {}), MARK: mark} for node in nodes}
    return replace(tree, annotations={**tree.annotations, **notes})


def cut_tags(word: str) -> tuple[str, list[str]]:
    """'a #1' as 'a' and ['#1']. A branch has at most one tag of each sort."""
    tags: list[str] = []
    while not _LANE.search(word[-40:]):
        at = word.rfind("{") if word.endswith("}") else max(word.rfind("#"), word.rfind("$"))
        if at < 0 or not TAG.fullmatch(word, at) or any(tag[0] == word[at] for tag in tags):
            break
        word, tags = word[:at].rstrip(), [word[at:], *tags]
    return word, tags


def cut_tip_tags(
    names: dict[int, str],
    unquoted: Collection[int],
    tips: Sequence[int],
    tags: dict[int, list[str]],
    notify: Callable[[str], None],
) -> None:
    """Moves the tags at the ends of unquoted tips' names to `tags`, unless they seem part of the names."""
    cuts = {tip: cut for tip in unquoted if all(cut := cut_tags(names[tip]))}
    stems = Counter(cuts[tip][0] if tip in cuts else names.get(tip) for tip in tips)
    elsewhere = {tag for own in tags.values() for tag in own}
    shared = Counter(tag for _, own in cuts.values() for tag in own)
    joined = {tip for tip, (stem, _) in cuts.items() if names[tip][len(stem)] in "#$"}
    is_paml = any(tag[0] != "{" for tag in elsewhere) or any(
        own[0][0] != "{" for tip, (_, own) in cuts.items() if tip not in joined
    )
    # If 'sample#1' and 'sample#2' are two tips, then that sign is part of this tree's names.
    in_names = {(own[0][0], tip in joined) for tip, (stem, own) in cuts.items() if stems[stem] > 1}
    kept, unsure = [], []
    for tip, (stem, own) in cuts.items():
        first, has_own = own[0], any(tag[0] == own[0][0] for tag in tags.get(tip, ()))
        if has_own or stems[stem] > 1:
            continue
        if (first[0], tip in joined) in in_names or (tip in joined and not is_paml):
            kept.append(names[tip])
            continue
        if first[0] == "{":
            sure = first in elsewhere or shared[first] > 1 or bool(_USUAL_SETS.fullmatch(first))
        else:
            sure = tip not in joined and (float(first[1:]) < 10 or "." in first)
        if not sure:
            unsure.append(names[tip])
        names[tip], tags[tip] = stem, own + tags.get(tip, [])
    if kept:
        notify(
            f"{listing(kept, 3)} may end in a branch mark, but the whole was read as the name. For a mark, "
            "put a space before it, as in 'human #1'. To say that it is a name, put it in single quotes."
        )
    if unsure:
        notify(
            f"The end of {listing(unsure, 3)} was read as a branch mark. If it is part of the name, put the "
            "name in single quotes."
        )


def marks_of(tags: dict[int, list[str]], parents: Sequence[int]) -> dict[int, str]:
    """Each branch's mark, for nodes that come after their parents.

    As in PAML, '$' marks a clade with the branch that leads to it, an inner '$' prevails over an outer one,
    '#' prevails over '$', and 0 is the class of the branches with no mark.
    """
    marks: dict[int, str] = {}
    of_clade: dict[int, str] = {}
    for node, parent in enumerate(parents):
        own = {tag[0]: tag.strip("#${} ") for tag in tags.get(node, ())}
        of_clade[node] = own.get("$", of_clade.get(parent, "0"))
        mark = own.get("#") or own.get("{") or of_clade[node]
        if parent >= 0 and mark != "0":
            marks[node] = mark
    return marks
