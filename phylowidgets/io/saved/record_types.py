"""The classes of saved results, by the name that files know them under."""

from ...core.trees.constraint import Constraint
from ...host.method import Step

OF_LOWER_LAYERS: dict[type, str] = {Step: "step", Constraint: "constraint"}  # They cannot be `Saveable`.
TYPES: dict[str, type] = {name: kind for kind, name in OF_LOWER_LAYERS.items()}
