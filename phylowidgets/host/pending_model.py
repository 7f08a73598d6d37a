"""A partitioned model that is waiting for data."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from phylowidgets.core import Model, Partition
from phylowidgets.core.errors import listing
from phylowidgets.core.models.partitioned import Lengths


@dataclass(frozen=True, repr=False)
class PendingModel:
    """What `pw.partitioned` returns if a part's model is "auto", or is None for the usual one for its data."""

    partition: Partition
    models: Mapping[str, Model | Literal["auto"] | None]
    lengths: Lengths
    link: tuple[str, ...]
    merge: bool

    @property
    def needs_choice(self) -> bool:
        return self.merge or any(isinstance(model, str) for model in self.models.values())

    def __repr__(self) -> str:
        how = "chosen for" if self.needs_choice else "settled by"
        return f"<Partitioned model of {listing(self.partition)}, to be {how} the data>"
