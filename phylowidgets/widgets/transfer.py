"""Values in the form that the browser's viewers take: JSON, with bytes for large arrays."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from phylowidgets.core import Alignment, Tree
from phylowidgets.core.trees.branch_facts import is_branch_key

from .colours import residue_colours, residue_groups, residue_letters, residue_words


def numbers(values: Iterable[float | None]) -> list[float | None]:
    """JSON has no NaN and no infinity."""
    array = np.array(list(values), dtype=float)
    return np.where(np.isfinite(array), array, None).tolist()  # type: ignore[call-overload, no-any-return]


def tree_data(tree: Tree) -> dict[str, Any]:
    return {
        "names": list(tree.names),
        "parents": tree.parents.tolist(),
        "lengths": numbers(tree.lengths.tolist()),
        "rooted": tree.rooted,
        "support": {kind: numbers(values.tolist()) for kind, values in tree.node_support.items()},
        "labels": {str(node): label for node, label in tree.labels.items()},
        "annotations": {
            str(node): {k: str(v) for k, v in notes.items()} for node, notes in tree.annotations.items()
        },
        "branchKeys": sorted(
            key
            for key in {key for notes in tree.annotations.values() for key in notes}
            if key in tree.branch_keys or is_branch_key(key)
        ),
    }


def alignment_data(alignment: Alignment, widget: object = None) -> dict[str, Any]:
    return {
        "names": list(alignment.names),
        "nSites": alignment.n_sites,
        "symbols": residue_letters(alignment.alphabet),
        "words": residue_words(alignment.alphabet),
        "wide": alignment.alphabet.width > 1,
        "colours": residue_colours(alignment.alphabet),
        "legend": [[label, colour] for label, _, colour in residue_groups(alignment.alphabet)],
        "missingCode": alignment.alphabet.missing_code,
        "codes": alignment.codes.tobytes(),
    }
