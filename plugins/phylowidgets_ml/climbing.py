"""Going uphill from one tree. Each function yields now and then, so that a search can be watched and stopped."""

from collections.abc import Generator, Iterator
from dataclasses import asdict
from typing import NamedTuple, TypeAlias

import numpy as np

from phylowidgets.core import Engine, Topology

from .effort import Reach

SMALLEST_GAIN = 0.02  # In log units; above the rounding of single precision.
_DRAWS = 3  # A perturbation centres on the weakest of this many random branches.
_REGION = 20  # Inner branches that it shakes. With fewer, the climb falls back into the same peak.


class Peak(NamedTuple):
    value: float
    topology: Topology


Climb: TypeAlias = Generator[None, None, Peak]


def climb_by_nni(engine: Engine) -> Generator[None, None, None]:
    for _ in engine.climb_by_interchanges(least_gain=SMALLEST_GAIN):
        yield


def climb_by_spr(engine: Engine, reach: Reach, *, rounds: int = 2) -> Climb:
    """Lazy SPR over the whole tree. A move opens others far from it, which a further round finds."""
    for _ in range(rounds):
        engine.optimise_lengths(passes=2, tolerance=0.02)
        n_moves = 0
        for n_moves in engine.regraft_subtrees(**asdict(reach)):  # noqa: B007
            yield
        if not n_moves:
            break
    return Peak(engine.optimise_lengths(passes=4), engine.topology.copy())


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
    yield from _climb_near(engine, topology.branches(centre, radius + 1), reach, SMALLEST_GAIN)
    branches = topology.branches(centre, radius + 2)
    value = engine.optimise_lengths(branches, tolerance=0.01)
    if value > peak.value - 2:
        value = engine.optimise_lengths(branches, passes=3, tolerance=0.002)
    if value > peak.value + SMALLEST_GAIN:
        value = engine.optimise_lengths(passes=3)
    return Peak(value, topology.copy())


def _climb_near(engine: Engine, branches: list[int], reach: Reach, tolerance: float) -> Iterator[None]:
    engine.optimise_lengths(branches, tolerance=0.05)
    for _ in engine.regraft_subtrees(branches, tolerance=tolerance, **asdict(reach)):
        yield
