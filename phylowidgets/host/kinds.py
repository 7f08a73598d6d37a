"""What a method's number can be, and the words for each kind."""

from typing import Literal, NamedTuple, TypeAlias

LikelihoodKind: TypeAlias = Literal["exact", "lower_bound", "approximate", "composite"]
ObjectiveKind: TypeAlias = LikelihoodKind | Literal["parsimony", "other"]


class Wording(NamedTuple):
    """How a log-likelihood is told.

    Attributes:
        caveat: what it is, if it is not the true value.
        sign: what stands before the number.
        criteria: what follows "AIC": criteria are no better than the number that they are made from.
        subject: how a sentence about it begins.
    """

    label: str
    caveat: str
    sign: str
    criteria: str
    subject: str


WORDINGS: dict[LikelihoodKind, Wording] = {
    "exact": Wording("log-likelihood", "", "", "", "The log-likelihood"),
    "lower_bound": Wording(
        "lower bound", "a lower bound", "≥ ", " at most", "A lower bound on the log-likelihood"
    ),
    "approximate": Wording(
        "approximate log-likelihood", "approximate", "≈ ", " about", "The approximate log-likelihood"
    ),
    "composite": Wording(
        "composite log-likelihood", "composite", "(composite) ", " about", "The composite log-likelihood"
    ),
}
KIND_LABELS: dict[str, str] = {
    **{kind: wording.label for kind, wording in WORDINGS.items()},
    "parsimony": "parsimony score",
    "other": "objective",
}
