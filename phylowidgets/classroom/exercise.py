"""Judges a student's answer, and says what to look at when it is wrong."""

import copy
import numbers
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from fractions import Fraction
from typing import Any, Literal

import numpy as np

from phylowidgets.core import PhyloError, Tree
from phylowidgets.core.errors import listing
from phylowidgets.io import as_tree
from phylowidgets.widgets.colours import PALETTE
from phylowidgets.widgets.markup import paragraph, sentence_for

_LOOKS = {"correct": ("✓ Correct.", 2), "wrong": ("✗ Not yet.", 5), "unanswered": ("Your turn.", 0)}
_NEARLY = 20  # An answer within this many tolerances is called close.


@dataclass(frozen=True, repr=False)
class Feedback:
    """What a check says: `status` is "correct", "wrong" or "unanswered". It is true if the answer is correct."""

    status: Literal["correct", "wrong", "unanswered"]
    message: str = ""

    def __bool__(self) -> bool:
        return self.status == "correct"

    def __repr__(self) -> str:
        return f"{_LOOKS[self.status][0]} {self.message}".strip()

    def _repr_html_(self) -> str:
        style = f"border-left:4px solid {PALETTE[_LOOKS[self.status][1]]};padding:2px 10px"
        return f'<div class="tex2jax_ignore mathjax_ignore" style="{style}">{paragraph(repr(self))}</div>'


class _Unfit(Exception):
    """The answer is not of the kind that was asked for."""


class _Blank(Exception):
    """There is no answer yet."""


@dataclass(frozen=True, eq=False, repr=False)
class Exercise:
    """A question's answer, with hints. Keep it in a module, so that the notebook shows only `check`.

        branches = Exercise(15, "Each new taxon adds two.", mistakes=[(16, "That tree has a root.")])
        branches.check(2 * 9 - 3)

    Attributes:
        answer: a number, an array, a word, a `Tree` (its unrooted topology counts) or a function.
        hint: for a wrong answer that is none of the `mistakes`.
        mistakes: pairs of a likely wrong answer and the hint for it.
        cases: if the answer is a function, the tuples of arguments on which the student's is compared with it.
        traps: pairs of a further such tuple, on which a nearly right function fails, and the hint for it.
        choices: if the question is which of some things, those in order. A position from 0 is then an answer too.
        tolerance: the relative error allowed. A whole number must be exact.
        remark: shown with a correct answer.
    """

    answer: Any
    hint: str
    _: KW_ONLY
    mistakes: Sequence[tuple[Any, str]] = field(default=())
    cases: Sequence[tuple[Any, ...]] = ()
    traps: Sequence[tuple[tuple[Any, ...], str]] = ()
    choices: Sequence[Any] = ()
    tolerance: float = 1e-3
    remark: str = ""

    def __post_init__(self) -> None:
        if callable(self.answer) != bool(self.cases):
            raise PhyloError(
                "Give cases=, a list of tuples of arguments, if and only if the answer is a function."
            )
        try:
            self._agree(self.answer, self.answer, self.tolerance)
            clashes = [
                hint for wrong, hint in self.mistakes if self._agree(wrong, self.answer, self.tolerance)
            ]
        except (_Unfit, _Blank) as error:
            raise PhyloError(
                "The answer and the mistakes must be of one kind: numbers, arrays, words, Trees or functions that "
                f"return those. {error}"
            ) from None
        if clashes:
            raise PhyloError(
                f"The mistake with the hint {clashes[0]!r} would pass as correct. Lower the tolerance."
            )

    def check(self, answer: Any) -> Feedback:
        """Judge an answer. It never raises, so that "Run All" gets past an exercise that is not yet done."""
        if isinstance(answer, numbers.Integral) and 0 <= int(answer) < len(self.choices):
            answer = self.choices[int(answer)]
        try:
            if self._agree(answer, self.answer, self.tolerance):
                hint = next((hint for case, hint in self.traps if not self._passes(answer, case)), None)
                return Feedback("correct", self.remark) if hint is None else Feedback("wrong", hint)
            for wrong, hint in self.mistakes:
                if self._agree(answer, wrong, self.tolerance):
                    return Feedback("wrong", hint)
            near = self._agree(answer, self.answer, min(_NEARLY * self.tolerance, 0.05))
        except _Blank:
            return Feedback(
                "unanswered", "Put your answer in place of the three dots, and run the cell again."
            )
        except _Unfit as error:
            return Feedback("wrong", f"{error} {self.hint}")
        return Feedback("wrong", "That is close. " * near + self.hint)

    def __repr__(self) -> str:
        return "<Exercise>"

    def _passes(self, given: Callable[..., Any], case: tuple[Any, ...]) -> bool:
        try:
            with np.errstate(all="ignore"):
                return _same(_call(given, case), _call(self.answer, case), self.tolerance)
        except _Unfit:
            return False

    def _agree(self, given: Any, wanted: Any, tolerance: float) -> bool:
        if not callable(wanted) or given is ... or given is None:
            return _same(given, wanted, tolerance)
        if not callable(given):
            raise _Unfit("Pass the function itself, without calling it.")
        return all(_same(_call(given, case), _call(wanted, case), tolerance) for case in self.cases)


def _call(function: Callable[..., Any], case: tuple[Any, ...]) -> Any:
    try:
        return function(*copy.deepcopy(case))  # A student's function may change its arguments.
    except Exception as error:
        raise _Unfit(f"Your function failed: {sentence_for(error).rstrip('.')}.") from None


def _same(given: Any, wanted: Any, tolerance: float) -> bool:
    if given is ...:
        raise _Blank
    if given is None:
        raise _Unfit("The answer is None. Is a `return` missing?")
    if isinstance(wanted, Tree):
        return _tree_like(given, wanted).rf_distance(wanted) == 0
    if isinstance(wanted, str):
        return _letters(given) == _letters(wanted)
    shape = np.shape(wanted)
    try:
        values = np.asarray(_number(given) if isinstance(given, str) else given, dtype=float).squeeze()
    except (TypeError, ValueError, ArithmeticError):
        values = None
    if values is None or values.shape != np.squeeze(wanted).shape:
        raise _Unfit(
            f"The answer is {' × '.join(map(str, shape))} numbers." if shape else "The answer is one number."
        )
    if isinstance(wanted, numbers.Integral):
        return bool(given == wanted if isinstance(given, int) else values == float(wanted))
    floor = 1e-9 * float(np.abs(wanted).max()) or 1e-12
    return bool(np.allclose(values, np.squeeze(wanted), rtol=tolerance, atol=floor))


def _number(text: str) -> float:
    """Also a fraction, a percentage, or a number with a typeset minus."""
    text = "".join(text.split()).replace("−", "-")
    return float(Fraction(text.removesuffix("%"))) / (100 if text.endswith("%") else 1)


def _letters(text: Any) -> str:
    if not isinstance(text, str | list | tuple) or not all(isinstance(piece, str) for piece in text):
        raise _Unfit("The answer is text, in quotation marks.")
    return "".join("".join(text).replace(",", " ").split()).casefold()


def _tree_like(given: Any, wanted: Tree) -> Tree:
    """A tree, Newick text, or whatever has a tree, as a fit and a widget do."""
    given = given.tree if isinstance(getattr(given, "tree", None), Tree) else given
    is_text = isinstance(given, str)
    try:
        tree = Tree.from_newick(given.strip().removesuffix(";") + ";") if is_text else as_tree(given)
    except PhyloError as error:
        raise _Unfit(
            f"That is no tree. {error}"
            if is_text
            else "The answer is a tree, a fit, or Newick text in quotation marks."
        ) from None
    if set(tree.names) != set(wanted.names):
        raise _Unfit(f"The tree's tips must be {listing(sorted(wanted.names), most=12)}.")
    return tree
