"""Near-identical genomes: likelihood is climbed in one small region of the tree at a time.

In a region only a few sites vary, and the others can be merged. What lies beyond it is known almost surely, so it is
stood in for by its states under parsimony. The work thus follows the differences, whatever the genomes' length.
"""

from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

import phylowidgets as pw
from phylowidgets import core
from phylowidgets.core import Engine, Ints

from .climbing import Climb

_FEWEST_TAXA = 200  # A smaller tree is hardly more than a region.
_MOST_DIFFERENCES = 0.005  # For each site, between two sequences on average.
_WORTH_KEEPING = 0.05


def are_near_identical(problem: pw.Problem, alignment: pw.Alignment) -> bool:
    """Also, whether a region of the tree can be judged alone under this model and constraint."""
    model, some = problem.model, alignment.codes[:: 1 + alignment.n_taxa // 40]
    known, weights = (
        (some[1:] < 4) & (some[:-1] < 4),
        1 if alignment.site_weights is None else alignment.site_weights,
    )
    return (
        alignment.n_taxa >= _FEWEST_TAXA
        and alignment.alphabet == core.DNA
        and ((known & (some[1:] != some[:-1])) * weights).sum() < _MOST_DIFFERENCES * (known * weights).sum()
        and not (problem.constraint or problem.start_model.numbers.separate)
        and not {"conditioning", "site profiles"} & set(model.features)
    )


def centred(tree: pw.Tree) -> pw.Tree:
    """Drawn from the middle, where a likelihood has the most repeats."""
    sizes = np.diff(tree.tip_ranges).ravel()[:-1]
    return tree.root_on_branch(int(np.abs(sizes - tree.n_tips / 2).argmin())).unroot()


class _Region(NamedTuple):
    inner: list[int]  # The last is the highest.
    border: list[int]  # The tips and the tops of other regions that hang from those.


class Regions:
    def __init__(self, alignment: pw.Alignment, partition: pw.Partition | None) -> None:
        patterns, self._partition = alignment.patterns, partition
        common = patterns.common_states[patterns.of_site]
        weights = np.ones(alignment.n_sites) if alignment.site_weights is None else alignment.site_weights
        parts = (
            np.zeros(alignment.n_sites, int)
            if partition is None
            else partition.covering(len(weights)).part_of_site
        )
        varies = ~common.any(axis=1) | (np.arange(len(common)) == 0)  # An alignment needs a site.
        is_constant = ~varies & ~common.all(axis=1)
        self._data = pw.Alignment(
            alignment.names, alignment.codes.compress(varies, axis=1), alignment.alphabet
        )
        self._weights, self._parts = weights[varies], parts[varies]
        kinds = 4 * parts + common.argmax(axis=1)
        self._constant = np.bincount(kinds[is_constant], weights[is_constant], 4 * (int(parts.max()) + 1))
        self._code_of_set = np.zeros(16, dtype=np.uint8)
        sets = (core.DNA.masks @ [1, 2, 4, 8]).astype(int)
        self._code_of_set[sets[::-1]] = np.arange(len(sets))[::-1]

    def sweep(
        self, tree: pw.Tree, model: pw.Model, size: int, climb: Callable[[Engine], Climb]
    ) -> Generator[None, None, pw.Tree | None]:
        """Climb in regions of some `size` to twice as many tips. Returns the new tree, if any gained."""
        below, numbers = core.fitch_states(self._data, tree), model.numbers.symmetrised()
        yield
        above, parents, lengths, gained = (
            _states_above(tree, below),
            tree.parents.copy(),
            tree.lengths.copy(),
            False,
        )
        for region in _cut(tree, size):
            top = region.inner[-1]
            # The way up is the first tip, so that the engine's tree is drawn from the node next to it.
            tips, sets = region.border, below[region.border]
            if top != tree.root:
                tips, sets = [top, *tips], np.vstack([above[top], sets])
            if len(tips) < 4:
                continue
            data = self._condensed(tips, sets[:, self._data.patterns.of_site])
            own = replace(numbers, partition=data.partition)
            engine = Engine(data, _tree_of(tree, region, data.names), own, precision="single")
            before = engine.optimise_lengths(passes=6)
            if (yield from climb(engine)).value > before + _WORTH_KEEPING:
                found, gained = engine.tree, True
                nodes = np.array([*map(int, found.names), *region.inner])
                lower = np.flatnonzero(nodes != top)
                parents[nodes[lower]], lengths[nodes[lower]] = (
                    nodes[found.parents[lower]],
                    found.lengths[lower],
                )
        return pw.Tree.from_parents(tree.names, parents, lengths, rooted=False) if gained else None

    def _condensed(self, tips: list[int], sets: Ints) -> pw.Alignment:
        """The sites that vary among some nodes, then for each part a weighted site of each base."""
        common = np.bitwise_and.reduce(sets)
        varies, n_parts = common == 0, len(self._constant) // 4
        kinds = 4 * self._parts[~varies] + np.log2(common[~varies]).astype(int)
        constant = self._constant + np.bincount(kinds, self._weights[~varies], len(self._constant))
        parts = np.append(self._parts[varies], np.arange(n_parts).repeat(4))
        return pw.Alignment(
            tuple(map(str, tips)),
            np.hstack([self._code_of_set[sets[:, varies]], np.tile(np.arange(4), (len(tips), n_parts))]),
            core.DNA,
            site_weights=np.append(self._weights[varies], constant),
            partition=self._partition
            and pw.Partition(
                {name: np.flatnonzero(parts == part) for part, name in enumerate(self._partition)}
            ),
        )


def _states_above(tree: pw.Tree, below: Ints) -> dict[int, Ints]:
    """For each inner node, Fitch's states of the rest of the tree, at its parent."""
    above: dict[int, Ints] = {}
    for parent in reversed(range(tree.n_tips, tree.n_nodes)):
        children = tree.children[parent]
        for node in (child for child in children if child >= tree.n_tips):
            others = [below[child] for child in children if child != node]
            first, second = others if parent == tree.root else (*others, above[parent])
            shared = first & second
            above[node] = shared | (first | second) * (shared == 0)
    return above


def _cut(tree: pw.Tree, size: int) -> Iterator[_Region]:
    growing = {tip: _Region([], [tip]) for tip in range(tree.n_tips)}
    for node in range(tree.n_tips, tree.n_nodes):
        below = [growing.pop(child) for child in tree.children[node]]
        growing[node] = region = _Region(
            [*(inner for each in below for inner in each.inner), node],
            [tip for each in below for tip in each.border],
        )
        if len(region.border) >= size or node == tree.root:
            yield region
            growing[node] = _Region([], [node])


def _tree_of(tree: pw.Tree, region: _Region, names: tuple[str, ...]) -> pw.Tree:
    nodes = [*map(int, names), *region.inner]
    place = {node: index for index, node in enumerate(nodes)}
    top = region.inner[-1]
    parents = [place[top if node == top else tree.parents[node]] for node in nodes[:-1]]
    return pw.Tree.from_parents(names, [*parents, -1], tree.lengths[nodes], rooted=False)
