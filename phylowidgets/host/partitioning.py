"""`pw.partitioned`: a model for each part of an alignment."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal

from phylowidgets.core import Model, Partition, PartitionedModel, PhyloError, suggest
from phylowidgets.core.errors import listing
from phylowidgets.core.models.partitioned import OWNERS, Lengths, check_scheme
from phylowidgets.core.names import one_or_many

from .model_strings import ModelLike, is_automatic
from .model_strings import model as parse_model
from .pending_model import PendingModel


def partitioned(
    parts: Mapping[str, Any],
    models: ModelLike | Mapping[str, ModelLike | None] | None = None,
    *,
    lengths: Lengths = "proportional",
    link: str | Iterable[str] = (),
    merge: bool = False,
) -> PartitionedModel | PendingModel:
    """A model with its own parameters for each part of an alignment. It works wherever a model does.

        pw.partitioned(pw.read_partitions("genes.nex"), "GTR+G4")
        pw.partitioned(alignment.charsets, {"COI": "GTR+G4", "28S": "HKY"})

    Args:
        parts: from `pw.read_partitions`, an alignment's `charsets`, or a dict of sites from 0 by name.
        models: one for all parts, or a dict with one for each. "auto" chooses by BIC. By default a part gets the model
            that its file names, or else the usual one for its kind of data.
        lengths: "proportional" gives all parts one set of branch lengths and each a rate, as IQ-TREE's `-p` does.
            "equal" has no rates (`-q`), and "separate" a set of lengths for each part (`-Q`).
        link: parameters that the parts share: any of "substitution", "frequencies", "rates" (+G, +R) and
            "invariant", or "all".
        merge: join parts for as long as that lowers the BIC, before the tree is searched for.
    """
    partition = as_partition(parts)
    linked = check_scheme(lengths, OWNERS if link == "all" else one_or_many(link))
    if isinstance(models, Mapping):
        for name in models:
            if name not in partition:
                raise PhyloError(
                    f"There is a model for {name!r}, but no such part. {suggest(name, partition)}"
                )
        if lacking := [name for name in partition if name not in models and name not in partition.models]:
            raise PhyloError(
                f"No model is given for {listing(lacking)}. Name one, or 'auto', for every part."
            )
    given = models if isinstance(models, Mapping) else dict.fromkeys(partition, models)
    chosen = {name: _model_of(name, given.get(name) or partition.models.get(name)) for name in partition}
    known = {name: model for name, model in chosen.items() if isinstance(model, Model)}
    if linked and (merge or "auto" in [model for model in chosen.values() if isinstance(model, str)]):
        raise PhyloError(
            "Models are chosen, and parts merged, for parts that share no parameters. Leave out link=."
        )
    if merge or len(known) < len(chosen):
        return PendingModel(partition, chosen, lengths, linked, bool(merge))
    return PartitionedModel(partition, known, lengths=lengths, link=linked)


def as_partition(parts: Mapping[str, Any]) -> Partition:
    if not isinstance(parts, Mapping):
        raise PhyloError(
            f"The parts are a dict of sites by name, not {parts!r}. For a file, use pw.read_partitions; for the parts "
            "of an alignment, its .charsets."
        )
    return parts if isinstance(parts, Partition) else Partition(parts)


def _model_of(part: str, model: ModelLike | None) -> Model | Literal["auto"] | None:
    try:
        return None if model is None else "auto" if is_automatic(model) else parse_model(model)
    except PhyloError as error:
        raise PhyloError(f"In the part {part!r}: {error}") from None
