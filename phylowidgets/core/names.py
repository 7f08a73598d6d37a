"""Checks on taxon names, which are never changed or cut."""

import difflib
import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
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


def near_matches(names: Sequence[str], others: Sequence[str], *, most: int) -> dict[str, str]:
    """Pairs that probably mean one taxon: first those apart only in case, spacing or leading zeros."""

    def plain(name: str) -> str:
        return re.sub(r"(?<![0-9])0+(?=[0-9])", "", re.sub(r"[\W_]+", "_", name.casefold()).strip("_"))

    by_plain = {plain(other): other for other in others}
    pairs = {name: by_plain.pop(plain(name)) for name in names if plain(name) in by_plain}
    for name in [name for name in names if name not in pairs][:most]:
        for close in difflib.get_close_matches(plain(name), by_plain, n=1, cutoff=0.8):
            pairs[name] = by_plain.pop(close)
    return dict(list(pairs.items())[:most])


def split_at_commas(items: Iterable[str], known: Collection[str]) -> list[str]:
    """Names as they are typed at a flag or in a form: commas part them, unless they are in a known name."""
    found = []
    for item in items:
        pieces = [item] if item in known else item.split(",")
        while pieces:
            runs = (",".join(pieces[:n]).strip() for n in range(len(pieces), 0, -1))
            name = item if item in known else next((run for run in runs if run in known), pieces[0].strip())
            found += [name] * bool(name)
            pieces = pieces[name.count(",") + 1 :]
    return list(dict.fromkeys(found))


def unmatched(tips: Sequence[str], keys: Iterable[str], what: str, *, partial: bool = False) -> str:
    """Sentences on the tips that have no key, or "". `partial` keys may leave tips out, unless one is no tip's."""
    given, known = dict.fromkeys(keys), set(tips)
    left_out, stray = [name for name in tips if name not in given], [key for key in given if key not in known]
    if not left_out or (partial and not stray):
        return ""
    return (
        f"{len(left_out)} of the {len(tips)} tips {'have' if left_out[1:] else 'has'} nothing in {what}: "
        f"{listing(left_out)}.{f' No tip is named {listing(stray)}.' * bool(stray)}{did_you_mean(left_out, stray)}"
    )


def did_you_mean(tips: Sequence[str], keys: Sequence[str]) -> str:
    if not (pairs := near_matches(tips, keys, most=5)):
        return ""
    zeros = any(key.isdecimal() and name.startswith("0") for name, key in pairs.items())
    return (
        f" Did you mean {', '.join(f'{name!r} for {key!r}' for name, key in pairs.items())}?"
        + " To keep leading zeros, store the names as text, and read them with pw.read_metadata." * zeros
    )
