"""Identical sequences belong side by side, at no distance. So only one of each kind takes part in the search."""

import numpy as np

import phylowidgets as pw


class Twins:
    """`alignment` lacks those that are set aside. Taxa that a constraint names all stay."""

    def __init__(self, problem: pw.Problem) -> None:
        whole, bound = problem.alignment, set(problem.constraint.tree.names if problem.constraint else ())
        first: dict[int, list[int]] = {}
        self._originals: dict[str, str] = {}
        codes = whole.patterns.codes
        for row, name in enumerate(() if problem.fixed_topology else whole.names):
            alike = first.setdefault(hash(codes[row].tobytes()), [])
            original = next((other for other in alike if (codes[other] == codes[row]).all()), None)
            if original is None:
                alike.append(row)
            elif name not in bound and whole.n_taxa - len(self._originals) > 3:
                self._originals[name] = whole.names[original]
        kept = [name for name in whole.names if name not in self._originals]
        self.alignment = whole.select(taxa=kept) if self._originals else whole

    def without(self, tree: pw.Tree) -> pw.Tree:
        return tree.drop(self._originals) if self._originals else tree

    def restored(self, tree: pw.Tree) -> pw.Tree:
        """Each twin and its original hang from a new node, which takes over the original's branch."""
        if not (n := len(self._originals)):
            return tree
        # The twins come first, then the tree's own nodes, then the new ones. `source` is where a length comes from.
        parents = np.concatenate([np.zeros(n, int), tree.parents + n * (tree.parents >= 0), np.zeros(n, int)])
        source = np.concatenate([np.full(n, tree.root), np.arange(tree.n_nodes), np.zeros(n, int)])
        for twin, original in enumerate(self._originals.values()):
            tip, joint = n + tree.tip(original), n + tree.n_nodes + twin
            parents[joint], source[joint], source[tip] = parents[tip], source[tip], tree.root
            parents[tip] = parents[twin] = joint
        return pw.Tree.from_parents(
            [*self._originals, *tree.names],
            parents,
            tree.lengths[source],
            rooted=False,
            part_lengths={part: lengths[source] for part, lengths in tree.part_lengths.items()},
        )
