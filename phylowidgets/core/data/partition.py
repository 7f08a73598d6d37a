"""The division of an alignment's sites into named parts, such as genes or codon positions."""

import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Ints, frozen
from ..errors import PhyloError, listing, suggest
from ..memory import require_memory
from ..names import check_names

TO_THE_END = sys.maxsize  # The stop of a range that ends where the alignment does.
_MOST_SITES = 10**8


class Partition(Mapping[str, tuple[int, ...]]):
    """Named parts that do not overlap. Get one from `pw.read_partitions`, or make one from a dict.

        pw.Partition({"COI": range(600), "28S": range(600, 1400)})

    Sites count from 0. A part is a range, a slice (whose end may be left open), a list of sites, or a list of
    ranges and slices. `partition[name]` gives a part's sites.

    Attributes:
        ranges: each part's sites as a tuple of ranges.
        models: the model strings that a file gave to some or all of the parts.
        alphabets: the kinds of data, such as "dna", that a file gave to some or all of the parts.
    """

    def __init__(
        self,
        parts: Mapping[str, Any],
        *,
        models: Mapping[str, str] | None = None,
        alphabets: Mapping[str, str] | None = None,
    ) -> None:
        if not isinstance(parts, Mapping) or not parts:
            raise PhyloError(
                "A partition needs one or more parts by name, as in {'COI': range(600), '28S': range(600, 1400)}. "
                "An alignment has charsets only if its file had, or if it came from pw.concatenate."
            )
        given: Mapping[str, Any] = parts.ranges if isinstance(parts, Partition) else parts
        self.ranges: dict[str, tuple[range, ...]] = {
            name: _as_ranges(name, given[name]) for name in check_names(given, "part")
        }
        self.models = dict(getattr(parts, "models", {}) if models is None else models)
        self.alphabets = dict(getattr(parts, "alphabets", {}) if alphabets is None else alphabets)
        for name in (*self.models, *self.alphabets):
            self._ranges_of(name)
        self._in_columns: bool = getattr(parts, "_in_columns", False)
        if not self.is_open:
            self.part_of_site  # noqa: B018 - it finds any overlap

    def _from_file(self) -> "Partition":
        """A file counts columns, which are not the sites of every kind of data."""
        self._in_columns = True
        return self

    def _check_width(self, width: int) -> None:
        if width > 1 and getattr(self, "_in_columns", False):
            raise PhyloError(
                f"These parts come from a file and count columns, but a site of these data takes {width}. Give the "
                "file to pw.read_alignment as partitions=, and use the alignment's charsets as the parts."
            )

    @cached_property
    def is_open(self) -> bool:
        """Whether a part runs to the end of an alignment that is not yet known."""
        return any(each.stop == TO_THE_END for ranges in self.ranges.values() for each in ranges)

    @cached_property
    def sizes(self) -> Ints:
        """(parts,): how many sites each has."""
        return frozen([len(self.sites(name)) for name in self], np.int64)

    @cached_property
    def part_of_site(self) -> Ints:
        """For each site up to the last that is named, the position of its part, or -1."""
        names = list(self)
        n_sites = max(each[-1] for name in names for each in self._closed_ranges(name)) + 1
        require_sites(n_sites)
        owner = np.full(n_sites, -1, dtype=np.int32)
        for position, name in enumerate(names):
            spans = [slice(each.start, each.stop, each.step) for each in self.ranges[name]]
            if any(owner[span].max() >= 0 for span in spans):
                taken = (own := self.sites(name))[owner[own] >= 0]
                other = owner[taken[0]]
                raise PhyloError(
                    f"The parts {names[other]!r} and {names[position]!r} overlap, at "
                    f"{_some_sites(taken[owner[taken] == other])}. A site can be in one part only: correct the "
                    "ranges, or keep only parts of one scheme, such as the genes or the codon positions."
                )
            for span in spans:
                owner[span] = position
        owner.flags.writeable = False
        return owner

    def sites(self, name: str) -> Ints:
        """A part's sites, in order."""
        return _sites_in(self._closed_ranges(name))

    def covering(self, n_sites: int) -> "Partition":
        """This partition for an alignment of that length, if each of its sites is in exactly one part."""
        require_sites(n_sites)
        partition = self.within(n_sites)
        owner = np.append(partition.part_of_site, np.full(n_sites - len(partition.part_of_site), -1))
        if (loose := np.flatnonzero(owner < 0)).size:
            names, first = list(self), loose[0]
            where = (
                f"after {names[owner[first - 1]]!r}" if first else f"before {names[owner[owner >= 0][0]]!r}"
            )
            raise PhyloError(
                f"No part has {_some_sites(loose)} ({len(loose):,} of {n_sites:,}), which begin {where}. Add a part "
                "for them, or leave them out with `alignment, parts = pw.keep_parts(alignment, parts)`."
            )
        return partition

    def within(self, n_sites: int) -> "Partition":
        """This partition with its open ranges ended at an alignment's length, if no part goes beyond that."""
        for name, ranges in self.ranges.items():
            # An open range that follows others may turn out empty, as the end of a REMAINDER does.
            spare = any(each.start < n_sites for each in ranges)
            last = max(
                each.start - spare * each.step if each.stop == TO_THE_END else each[-1] for each in ranges
            )
            if last >= n_sites:
                raise PhyloError(
                    f"The part {name!r} goes to site {last + 1:,}, but the alignment has {n_sites:,} sites. Check that "
                    "the partition was made for this alignment, and not for one before trimming."
                )
        if not self.is_open:
            return self
        closed = {
            name: [range(each.start, min(each.stop, n_sites), each.step) for each in ranges]
            for name, ranges in self.ranges.items()
        }
        return self._with_sites(closed)

    def on_sites(self, kept: Ints) -> "Partition":
        """The partition of `alignment.select(sites=kept)`. Parts that lose all of their sites are left out."""
        owner = self.part_of_site[kept]
        order = np.argsort(owner, kind="stable")
        groups = np.split(order, np.searchsorted(owner[order], np.arange(len(self))))[1:]
        parts = {name: sites for name, sites in zip(self, groups, strict=True) if len(sites)}
        return self._with_sites(parts)

    def merged(self, groups: Iterable[Sequence[str]]) -> "Partition":
        """A part for each group of these parts, named as in "COI+COII"."""
        return Partition(
            {"+".join(g): [each for name in g for each in self._ranges_of(name)] for g in groups}
        )

    def __getitem__(self, name: str) -> tuple[int, ...]:
        if name not in self.ranges:
            raise KeyError(name)
        return tuple(self.sites(name).tolist())

    def __contains__(self, name: object) -> bool:
        return name in self.ranges

    def __iter__(self) -> Iterator[str]:
        return iter(self.ranges)

    def __len__(self) -> int:
        return len(self.ranges)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Partition):
            return super().__eq__(other)
        return self is other or list(self.ranges.items()) == list(other.ranges.items())

    def __hash__(self) -> int:
        return hash(tuple(self.ranges))

    def __getstate__(self) -> dict[str, Any]:
        return {"ranges": self.ranges, "models": self.models, "alphabets": self.alphabets}

    def __repr__(self) -> str:
        return f"<Partition: {len(self)} part{'s' * (len(self) > 1)}, {listing(self)}>"

    def _closed_ranges(self, name: str) -> tuple[range, ...]:
        ranges = self._ranges_of(name)
        if any(each.stop == TO_THE_END for each in ranges):
            raise PhyloError(
                f"The part {name!r} runs to the end of an alignment, so its sites are not known yet. Give the "
                "length with partition.covering(alignment.n_sites)."
            )
        return ranges

    def _with_sites(self, parts: Mapping[str, Any]) -> "Partition":
        """Some or all of these parts at other sites, with what their file said of them."""
        models, alphabets = (
            {name: said[name] for name in parts if name in said} for said in (self.models, self.alphabets)
        )
        return Partition(parts, models=models, alphabets=alphabets)

    def _ranges_of(self, name: str) -> tuple[range, ...]:
        if name not in self.ranges:
            raise PhyloError(f"There is no part named {name!r}. {suggest(name, self)}")
        return self.ranges[name]


def require_sites(n_sites: int) -> None:
    """Refuses a division of more sites than can be held. A few digits can ask for that."""
    if n_sites > _MOST_SITES:
        raise PhyloError(
            f"The parts take more than {_MOST_SITES:,} sites, which is the limit. Correct their ranges."
        )
    require_memory(40 * n_sites, f"A partition of {n_sites:,} sites", "Check the ranges of the parts.")


def ranges_of(sites: Sequence[int] | Ints) -> tuple[range, ...]:
    """Rising sites as a few ranges. Two of the three codon positions are two strides, not a range for each codon."""
    sites = np.asarray(sites)
    if (n_turns := _turns(sites)) > 8:
        for period in (3, 6):
            phase = sites % period
            strands = [sites[phase == each] for each in range(period)]
            if 4 * sum(map(_turns, strands)) + 2 * period < n_turns:
                return tuple(sorted((r for strand in strands for r in _runs(strand)), key=lambda r: r.start))
    return _runs(sites)


def _turns(sites: Ints) -> int:
    """How often the step between sites changes."""
    return int(np.count_nonzero(np.diff(sites, 2)))


def _runs(sites: Ints) -> tuple[range, ...]:
    steps = np.diff(sites)
    # For each step, the position of the last site that the same step leads on to.
    ends = np.append(np.flatnonzero(np.diff(steps)) + 1, len(steps))
    found, start = [], 0
    while start < len(sites):
        stop = int(ends[np.searchsorted(ends, start, side="right")]) if start < len(steps) else start
        step = int(steps[start]) if stop > start else 1
        if step > 1 and stop - start < 2:  # Two sites make no stride.
            stop, step = start, 1
        found.append(range(int(sites[start]), int(sites[stop]) + 1, step))
        start = stop + 1
    return tuple(found)


def written_ranges(ranges: Iterable[range], separator: str = " ") -> str:
    """'1-30 33-60\\3', counting from 1, as partition files do."""

    def written(each: range) -> str:
        last = "." if each.stop == TO_THE_END else each[-1] + 1
        return (
            f"{each.start + 1}"
            + f"-{last}" * (len(each) > 1)
            + f"\\{each.step}" * (len(each) > 1 < each.step)
        )

    return separator.join(map(written, ranges))


def _as_ranges(name: str, given: Any) -> tuple[range, ...]:
    """A part as ranges. If it is closed, equal sets of sites give equal ranges."""
    fault = PhyloError(f"Give the sites of the part {name!r} as a range or a list of whole numbers, from 0.")
    try:
        items: Any = [given] if isinstance(given, range | slice) else given
        if len(items) and all(isinstance(item, range | slice) for item in items):
            ranges = [
                range(item.start or 0, TO_THE_END if item.stop is None else item.stop, item.step or 1)
                for item in items
            ]
            if any(each.start < 0 or each.step < 0 or each.stop < 0 for each in ranges):
                raise fault
            if any(_MOST_SITES < each.stop < TO_THE_END for each in ranges):
                raise PhyloError(
                    f"The part {name!r} goes past site {_MOST_SITES:,}, which is the limit. Correct its range."
                )
            ranges = [each for each in ranges if each]
            if any(each.stop == TO_THE_END for each in ranges):
                return tuple(ranges)
            if len(ranges) == 1 and len(ranges[0]) > 2:
                return (range(ranges[0].start, ranges[0][-1] + 1, ranges[0].step),)
            sites = _sites_in(ranges)
        else:
            sites = np.unique(list(items) if isinstance(items, set | frozenset) else items)
    except (TypeError, ValueError):
        raise fault from None
    if not sites.size:
        raise PhyloError(f"The part {name!r} has no sites. Correct its range, or leave it out.")
    if sites.dtype.kind not in "iu" or not 0 <= sites[0] <= sites[-1] <= _MOST_SITES:
        raise fault
    return ranges_of(sites)


def _sites_in(ranges: Sequence[range]) -> Ints:
    require_sites(sum(map(len, ranges)))
    sites = np.concatenate([np.empty(0, dtype=int), *(np.arange(r.start, r.stop, r.step) for r in ranges)])
    if len(ranges) > 1:
        sites.sort(kind="stable")  # Which is quick on runs that are in order.
        sites = sites[np.append(True, sites[1:] != sites[:-1])]
    return sites


def _some_sites(sites: Ints) -> str:
    ranges = ranges_of(sites)
    return f"site{'s' * (len(sites) > 1)} {written_ranges(ranges[:4], ', ')}{', …' * (len(ranges) > 4)}"
