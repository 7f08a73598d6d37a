"""Going uphill from one tree. Each function yields now and then, so that a search can be watched and stopped."""

from collections.abc import Generator, Iterator
from dataclasses import asdict
from typing import NamedTuple, TypeAlias

import numpy as np

from phylowidgets.core import Engine, Topology

from .effort import Reach

SMALLEST_GAIN = 0.02  # In log units; above the rounding of single precision.
_WEAK = 10.0  # An NNI that loses less, with only its own branch optimised, marks a weak branch.
_NO_CHANGE = 0.01  # Substitutions on a branch, in all sites together.
_AT_ONCE = 100
_DRAWS = 3  # A perturbation centres on the weakest of this many random branches.
_REGION = 20  # Inner branches that it shakes. With fewer, the climb falls back into the same peak.


class Peak(NamedTuple):
    value: float
    topology: Topology

    def is_at(self, topology: Topology) -> bool:
        return self.topology.splits() == topology.splits()


Climb: TypeAlias = Generator[None, None, Peak]


def climb_by_nni(engine: Engine) -> Generator[None, None, None]:
    for _ in engine.climb_by_interchanges(least_gain=SMALLEST_GAIN):
        yield


def count_weak_branches(engine: Engine) -> Generator[None, None, int]:
    """The inner branches at which an NNI loses little."""
    inner, count = engine.topology.inner_branches(), 0
    for first in range(0, len(inner), _AT_ONCE):
        moves = engine.score_interchanges(inner[first : first + _AT_ONCE], margin=0.0)
        count += len({move.end for move in moves if move.gain > -_WEAK})
        yield
    return count


def climb_by_spr(engine: Engine, reach: Reach, *, rounds: int = 2, known: Peak | None = None) -> Climb:
    """Lazy SPR over the whole tree. A move opens others far from it, which a further round finds.

    It ends at once if it arrives at the `known` peak.
    """
    for _ in range(rounds):
        engine.optimise_lengths(passes=2, tolerance=0.02)
        n_moves = 0
        for n_moves in engine.regraft_subtrees(until=[known.topology] if known else [], **asdict(reach)):  # noqa: B007
            yield
        if known and known.is_at(engine.topology):
            return known
        if not n_moves:
            break
    return Peak(engine.optimise_lengths(passes=4), engine.topology.copy())


def fuse(engine: Engine, peak: Peak, other: Peak, reach: Reach) -> Climb:
    """The higher of two peaks, with each region taken from the lower in which that is better (Goloboff 1999)."""
    if other.value > peak.value + SMALLEST_GAIN:
        peak, other = other, peak
    topology, (value, kept), changed = engine.topology, peak, list[int]()
    topology.restore(kept)
    for region in topology.hybrids(other.topology):
        if max(map(topology.length, region)) * engine.alignment.total_weight > _NO_CHANGE:
            near = {end for inner in region for end in topology.branches(inner, 2)}
            near |= set(map(topology.opposite, near))
            branches = [end for end in topology.branches(region[0], len(region) + 2) if end in near]
            found = engine.optimise_lengths(branches, tolerance=0.02)
            if found > value - 3:
                found = engine.optimise_lengths(branches, passes=12, tolerance=0.001)
            yield
            if found > value + SMALLEST_GAIN:
                value, kept, changed = found, topology.copy(), changed + branches
        topology.restore(kept)
    if not changed:
        return peak
    yield from _climb_near(engine, changed, reach, SMALLEST_GAIN)
    return Peak(engine.optimise_lengths(passes=3), topology.copy())


def perturb(engine: Engine, peak: Peak, reach: Reach, rng: np.random.Generator) -> Climb:
    """Shake one region of the tree, and climb again there.

    A shake is random NNIs, or a climb with the sites weighted at random (the ratchet of Nixon 1999), which
    moves just the branches that the data hold loosely.
    """
    topology = engine.topology
    topology.restore(peak.topology)
    inner = topology.inner_branches()
    drawn = sorted(rng.integers(len(inner), size=_DRAWS).tolist())
    centre, radius = max(engine.score_interchanges([inner[index] for index in drawn], margin=0.0)).end, 1
    while len(region := topology.inner_branches(centre, radius)) < min(_REGION, len(inner)):
        radius += 1
    if rng.random() < 0.6:
        for end in rng.choice(region, max(2, len(region) // 2)).tolist():
            if not topology.is_tip(topology.opposite(end)):  # An earlier swap may have brought a tip here.
                which = int(rng.integers(2))
                if engine.allows_interchange(end, which):
                    topology.interchange(end, which)
    else:
        weights = engine.alignment.patterns.weights
        engine.set_weights(rng.gamma(weights / 3, 3))
        try:
            yield from _climb_near(engine, topology.branches(centre, radius + 1), reach.narrowed(), 0.2)
        finally:
            engine.set_weights(weights)
    yield from _climb_near(engine, topology.branches(centre, radius + 1), reach, SMALLEST_GAIN, peak.topology)
    if peak.is_at(topology):
        return peak
    branches = topology.branches(centre, radius + 2)
    value = engine.optimise_lengths(branches, tolerance=0.01)
    if value > peak.value - 2:
        value = engine.optimise_lengths(branches, passes=3, tolerance=0.002)
    if value > peak.value + SMALLEST_GAIN:
        value = engine.optimise_lengths(passes=3)
    return Peak(value, topology.copy())


def _climb_near(
    engine: Engine, branches: list[int], reach: Reach, tolerance: float, *until: Topology
) -> Iterator[None]:
    engine.optimise_lengths(branches, tolerance=0.05)
    for _ in engine.regraft_subtrees(branches, tolerance=tolerance, until=until, **asdict(reach)):
        yield
