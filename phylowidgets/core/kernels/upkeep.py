"""Which partials a change to the tree makes stale.

The tree is a `Topology`: every branch has two ends. A node faces one of its three ends at a time, the one towards the
work, and that end is *fresh*. Turning nodes is cheap, since a likelihood is computed only once something needs it.
"""

from .fitch import join
from .jit import inline, subroutine
from .simd import item
from .state import READY, State, behind, copy_length, length_at, node_of, set_row


@subroutine
def refresh(s: State, end: int) -> None:
    """Make an end fresh, and with it all that it depends on."""
    s.stack[0], size = end, 1 - item(s.fresh, end)
    while size > 0:
        end = item(s.stack, size - 1)
        a, b = behind(s, end)
        if item(s.fresh, a) and item(s.fresh, b):
            for other in (item(s.turn, end), item(s.turn, item(s.turn, end))):
                if item(s.fresh, other):  # Its place is taken.
                    _make_stale(s, other)
                    _outdate_beyond(s, item(s.opposite, other), size)
            join(s.sets, set_row(s, end), set_row(s, a), set_row(s, b))
            s.taxon_sums[end], s.sizes[end] = s.taxon_sums[a] + s.taxon_sums[b], s.sizes[a] + s.sizes[b]
            s.fresh[end] = 1
            size -= 1
        else:
            s.stack[size] = b if item(s.fresh, a) else a
            size += 1


@inline
def _make_stale(s: State, end: int) -> None:
    s.fresh[end] = s.nodes[node_of(s, end), READY] = 0


@subroutine
def _outdate(s: State, end: int) -> None:
    """Mark the partials on an end's side that depend on its branch."""
    s.seen[end, 0] = s.opposite[end]
    for each in range(s.lengths.shape[1]):
        s.seen[end, 1 + each] = length_at(s, end, each)
    _outdate_beyond(s, end, 0)


@subroutine
def _outdate_beyond(s: State, end: int, bottom: int) -> None:
    """The stack is in use below `bottom`."""
    s.stack[bottom], size = end, bottom + 1
    while size > bottom:
        size -= 1
        end = item(s.stack, size)
        if end >= s.n_tips:
            for _ in range(2):
                end = item(s.turn, end)
                if item(s.fresh, end):
                    _make_stale(s, end)
                    s.stack[size] = item(s.opposite, end)
                    size += 1


@subroutine
def connect(s: State, a: int, b: int, length: int) -> None:
    s.opposite[a], s.opposite[b] = b, a
    copy_length(s, a, length)
    copy_length(s, b, length)
    _outdate(s, a)
    _outdate(s, b)


@subroutine
def notice_changes(s: State) -> None:
    """Outdate whatever the edits made to the topology from Python have touched."""
    n_sets = s.lengths.shape[1]
    for end in range(len(s.opposite)):
        changed = item(s.seen, end * (1 + n_sets)) != item(s.opposite, end)
        for each in range(n_sets):
            changed |= item(s.seen, end * (1 + n_sets) + 1 + each) != length_at(s, end, each)
        if changed:
            _outdate(s, end)
