"""Joining genes by the names of their taxa, with the checks that such names need."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

from ..errors import PhyloError, listing, nearest, warn
from .alignment import Alignment
from .joining import end_to_end


def concatenated(genes: Mapping[str, Alignment]) -> Alignment:
    """The genes end to end, as charsets."""
    if not genes:
        raise PhyloError("There are no genes to join. Give one or more, as in {'COI': coi, '28S': rrna}.")
    whole = end_to_end(list(genes.values()))
    _check_taxa(genes)
    charsets: dict[str, tuple[int, ...]] = {}
    start = 0
    for gene, alignment in genes.items():
        for name, sites in _charsets(gene, alignment).items():
            if name in charsets:
                raise PhyloError(
                    f"A gene and another's charset would both be named {name!r}. Rename the gene."
                )
            charsets[name] = tuple(start + site for site in sites)
        start += alignment.n_sites
    return replace(whole, charsets=charsets)


def _charsets(gene: str, alignment: Alignment) -> dict[str, tuple[int, ...]]:
    """A gene's own charsets take its place where they can, so that the result's are still a partition."""
    whole = tuple(range(alignment.n_sites))
    own = {f"{gene}_{name}": sites for name, sites in alignment.charsets.items() if len(sites) < len(whole)}
    if not own:
        return {gene: whole}
    taken = {site for sites in own.values() for site in sites}
    if len(taken) < sum(map(len, own.values())):
        warn(
            f"The gene {gene!r} has charsets that overlap. They are kept beside it as {listing(own, 3)}, so choose "
            "among the charsets before you use them as parts."
        )
        return {gene: whole, **own}
    warn(f"The gene {gene!r} has charsets of its own, so it is divided into {listing(own, 3)}.")
    rest = tuple(site for site in whole if site not in taken)
    return {**own, gene: rest} if rest else own


def _check_taxa(genes: Mapping[str, Alignment]) -> None:
    n_genes = Counter(name for gene in genes.values() for name in gene.names)
    for gene, alignment in reversed(list(genes.items())):
        if len(genes) > 1 and all(n_genes[name] == 1 for name in alignment.names):
            others = n_genes.keys() - set(alignment.names)
            near = [(name, _nearest(name, sorted(others))) for name in alignment.names[:3]]
            pairs = ", ".join(f"{name!r} is like {match!r}" for name, match in near if match)
            raise PhyloError(
                f"The gene {gene!r} shares no name with any other gene: "
                f"{pairs or f'it has {listing(alignment.names, 3)}, and they have {listing(sorted(others), 3)}'}. "
                "Genes are joined by name, so give each taxon the same name in every gene."
            )
    spellings: dict[str, dict[str, str]] = {}
    for gene, alignment in genes.items():
        for name in alignment.names:
            spellings.setdefault(_loosely(name), {}).setdefault(name, gene)
    alike = [
        " and ".join(f"{name!r} in {gene!r}" for name, gene in found.items())
        for found in spellings.values()
        if len(set(found.values())) > 1
    ]
    if alike:
        more = f"; and {len(alike) - 3} more" * (len(alike) > 3)
        warn(
            f"Some names differ only in letter case, blanks or underscores: {'; '.join(alike[:3])}{more}. They were "
            "kept as different taxa. If they are the same, spell them the same."
        )
    _notice_islands(genes)


def _notice_islands(genes: Mapping[str, Alignment]) -> None:
    first, *apart = genes
    taxa = set(genes[first].names)
    while joined := {gene for gene in apart if not taxa.isdisjoint(genes[gene].names)}:
        taxa.update(name for gene in joined for name in genes[gene].names)
        apart = [gene for gene in apart if gene not in joined]
    if apart:
        warn(
            f"The genes {listing(apart)} share no taxon with {first!r} or the genes that are linked to it, so no "
            "data relate the two groups. Check how the names are spelt."
        )


def _nearest(name: str, others: list[str]) -> str | None:
    same = [other for other in others if _loosely(other) == _loosely(name)]
    within = [other for other in others if len(other) > 2 and (other in name or name in other)]
    return next(iter(same or sorted(within, key=len, reverse=True)), None) or nearest(name, others)


def _loosely(name: str) -> str:
    return re.sub(r"[\s_]", "", name.casefold())
