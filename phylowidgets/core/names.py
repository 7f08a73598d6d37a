"""Checks on taxon names, which are never changed or cut."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from .errors import PhyloError, listing, nearest


def check_names(names: Iterable[str], thing: str) -> tuple[str, ...]:
    """The names as a tuple, if each is text and no two are the same."""
    names = tuple(names)
    for position, name in enumerate(names, start=1):
        if not isinstance(name, str) or not name:
            raise PhyloError(
                f"The name of {thing} {position} is {name!r}. Give every {thing} a name, as text."
            )
    if len(set(names)) < len(names):
        repeated = [name for name, count in Counter(names).items() if count > 1]
        raise PhyloError(f"More than one {thing} is named {listing(repeated)}. Give each its own name.")
    return tuple(map(str, names))


def one_or_many(value: object) -> list[Any]:
    """The items of a collection, or else the value alone. Text is one value, and never its letters."""
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def match_names(names: Sequence[str], among: Sequence[str], first: str, second: str) -> list[int]:
    """The position of each of `names` in `among`, which must hold the same names."""
    position = {name: index for index, name in enumerate(among)}
    extra = [name for name in names if name not in position]
    if not extra and len(names) == len(among):
        return [position[name] for name in names]
    absent = sorted(position.keys() - set(names))
    sentences = [f"The names in {first} and {second} differ."]
    sentences += [
        f"Only in {where}: {listing(only)}." for where, only in [(first, extra), (second, absent)] if only
    ]
    match = nearest(extra[0], absent) if extra else None
    if match:
        sentences.append(f"Did you mean {match!r} for {extra[0]!r}?")
    else:
        sentences.append("Keep the shared taxa with tree.select(names) or alignment.select(taxa=names).")
    raise PhyloError(" ".join(sentences))
