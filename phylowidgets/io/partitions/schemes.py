"""What every kind of partition file comes to: parts, and schemes that are made of them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from phylowidgets.core.data.partition import TO_THE_END, Partition

from ...core.errors import PhyloError, listing, suggest
from .site_lists import check_size, ended

Choice: TypeAlias = str | Sequence[str] | None


class Part(NamedTuple):
    ranges: tuple[range, ...]
    model: str | None = None
    alphabet: str | None = None
    files: tuple[str, ...] = ()  # The alignments that the ranges count in, if the part has its own.


Parts: TypeAlias = dict[str, Part]


@dataclass
class Schemes:
    """The sets of sites in a file, and its ways of dividing the sites.

    A set that cannot be read is held as its error, and a scheme is read when it is chosen: a fault in what is
    not used then costs nothing.
    """

    sets: dict[str, Part | PhyloError] = field(default_factory=dict)
    schemes: dict[str, Callable[[], Parts]] = field(default_factory=dict)
    default: str | None = None  # The scheme that the file itself puts in force.
    on_request: set[str] = field(default_factory=set)  # Schemes that give way to all else.
    _spellings: dict[str, str] = field(default_factory=dict)

    def define(self, name: str, part: Part | PhyloError, line: int) -> None:
        if self.sets.setdefault(name, part) != part:
            self.sets[name] = PhyloError(
                f"The name {name!r} is given to other sites again on line {line}. Give each part its own name."
            )
        self._spellings.setdefault(name_key(name), name)

    def spelling(self, name: str) -> str | None:
        """The set that a name refers to."""
        return name if name in self.sets else self._spellings.get(name_key(name))

    def part(self, name: str) -> Part:
        if (known := self.spelling(name)) is None:
            raise PhyloError(f"No set of sites is named {name!r}. {suggest(name, self.sets)}")
        if isinstance(found := self.sets[known], PhyloError):
            raise found
        return found

    def choose(self, choice: Choice) -> Parts:
        """The parts of the scheme of that name, of the file's only scheme, or the sets that are listed."""
        if isinstance(choice, str):
            for name in sorted(self.schemes, key=lambda name: name != choice):
                if name_key(name) == name_key(choice):
                    return self.schemes[name]()
            advice = suggest(choice, self.schemes) if self.schemes else "It names none; leave out scheme=."
            raise PhyloError(f"The file has no scheme {choice!r}. {advice}")
        if choice is not None:
            if not isinstance(choice, Iterable) or not all(isinstance(name, str) for name in choice):
                raise PhyloError(f"scheme= is the name of a scheme or a list of charsets, not {choice!r}.")
            return {self.spelling(name) or name: self.part(name) for name in choice}
        if self.default is not None:
            return self.choose(self.default)
        offered = [name for name in self.schemes if name not in self.on_request]
        if self.sets and not offered:
            return self._all_sets()
        offered = offered or list(self.schemes)
        if len(offered) > 1:
            raise PhyloError(
                f"The file has {len(self.schemes)} schemes: {listing(self.schemes, 20)}. Choose one, as in "
                f"scheme={offered[0]!r}."
            )
        if not offered:
            raise PhyloError("The file defines no parts. Add a line such as 'charset COI = 1-600;' for each.")
        return self.schemes[offered[0]]()

    def _all_sets(self) -> Parts:
        parts = {name: self.part(name) for name in self.sets}
        if not any(part.files for part in parts.values()):
            ranges = [each for part in parts.values() for each in part.ranges]
            far = max(e.start + 6 * min(e.step, 100) if e.stop == TO_THE_END else e.stop for e in ranges)
            try:
                as_partition({name: Part(ended(part.ranges, far)) for name, part in parts.items()})
            except PhyloError as error:
                if " overlap, " not in str(error):
                    raise
                raise PhyloError(
                    f"{error} The file does not say which of its sets to use: list them, as in "
                    f"scheme=[{next(iter(parts))!r}, …], or add a charpartition. They are {listing(parts, 20)}."
                ) from None
        return parts


def as_partition(parts: Mapping[str, Part]) -> Partition:
    check_size(each for part in parts.values() for each in part.ranges)
    return Partition(
        {name: part.ranges for name, part in parts.items()},
        models={name: part.model for name, part in parts.items() if part.model},
        alphabets={name: part.alphabet for name, part in parts.items() if part.alphabet},
    )._from_file()


def add_part(parts: Parts, name: str, part: Part) -> None:
    if name in parts:
        raise PhyloError(f"More than one part is named {name!r}. Give each its own name.")
    parts[name] = part


def name_key(name: str) -> str:
    """What is left of a name when letter case is free and an underscore is a blank, as in NEXUS."""
    return name.casefold().replace("_", " ")
