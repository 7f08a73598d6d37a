"""Going uphill from one tree. Each function yields now and then, so that a search can be watched and stopped."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from phylowidgets.core import Engine

SMALLEST_GAIN = 0.02  # In log units; well above the rounding of single precision.


def climb_by_nni(engine: "Engine", branches: list[int] | None = None) -> Iterator[None]:
    """Score all NNIs, make all the good ones that do not touch each other, and repeat (Guindon and Gascuel 2003)."""
    topology = engine.topology
    value = engine.optimise_lengths(branches, tolerance=0.01)
    branches = topology.branches() if branches is None else branches
    while True:
        inner = [end for end in branches if not topology.is_tip(min(end, topology.opposite(end)))]
        scored = engine.score_interchanges(inner, margin=5.0)
        moves, touched = [], set[int]()
        for move in sorted((move for move in scored if move.gain > SMALLEST_GAIN), reverse=True):
            ends = {move.end, topology.opposite(move.end)}
            if not ends & touched:
                moves.append(move)
                touched |= {sibling for end in ends for sibling in topology.siblings(end)}
        if not moves:
            return
        before = topology.copy()
        while True:
            for move in moves:
                engine.apply(move)
            near = {end for move in moves for end in topology.branches(move.end, 2)}
            branches = [end for end in topology.branches() if end in near or topology.opposite(end) in near]
            reached = engine.optimise_lengths(branches, tolerance=0.01)
            # The gains were scored one by one, and need not add up: if they do not, keep the better half.
            if reached > value + SMALLEST_GAIN / 2:
                break
            topology.restore(before)
            if not (moves := moves[: len(moves) // 2]):
                return
        value = reached
        yield
