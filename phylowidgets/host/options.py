"""The options of a method or an analysis: one typed dataclass gives their checks, their flags and their form.

Numbers, words and truth values are checked here. Trees, taxa, files and models need the readers and the subject, so
`analyses/option_values.py` converts those.
"""

import math
import numbers
import types
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import MISSING, Field, dataclass, field, fields, is_dataclass
from pathlib import Path
from typing import Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints, overload

from phylowidgets.core import Model, Partition, PhyloError, Tree, suggest

Value = TypeVar("Value")

# The keywords of pw.analyse, and those of pw.infer, pw.fit and pw.start. No option can share one.
SETTINGS = ("seed", "threads", "time_limit", "progress", "executor")
RESERVED = frozenset(
    {"alignment", "tree", "model", "method", "start", "start_model", "checkpoint", "searches", *SETTINGS}
)


class Taxa(tuple[str, ...]):
    """The type of an option that names one or more of the taxa. Its value is a tuple of names that all exist."""

    __slots__ = ()


@overload
def option(
    default: Value, help: str, *, minimum: float | None = None, maximum: float | None = None, flag: str = ""
) -> Value: ...
@overload
def option(
    *, help: str, minimum: float | None = None, maximum: float | None = None, flag: str = ""
) -> Any: ...
def option(
    default: Any = MISSING,
    help: str = "",
    *,
    minimum: float | None = None,
    maximum: float | None = None,
    flag: str = "",
) -> Any:
    """A field of an options dataclass, with a sentence on what it does and the range that it may take.

    An analysis may require an option: leave the default out, as in `pw.option(help="The group to test")`.
    `flag` is its name on the command line, if that is to differ.
    """
    notes = {"help": help, "minimum": minimum, "maximum": maximum, "flag": flag}
    return (
        field(kw_only=True, metadata=notes) if default is MISSING else field(default=default, metadata=notes)
    )


@dataclass(frozen=True)
class NoOptions:
    """The options of a method or an analysis that has none."""


@dataclass(frozen=True)
class Option:
    """One option, described for a front end.

    Attributes:
        type: bool, int, float or str. For an analysis also Tree, Taxa, Path, Model or Partition.
        several: whether its value is a tuple of that type.
        required: whether it has no default.
        flag: its name on the command line, without the dashes.
    """

    name: str
    type: type
    default: Any
    help: str
    choices: tuple[Any, ...]
    optional: bool
    minimum: float | None
    maximum: float | None
    several: bool = False
    required: bool = False
    flag: str = ""

    @property
    def is_plain(self) -> bool:
        """Whether it is one number, word or truth value."""
        return self.type in _PLAIN and not self.several

    def checked(self, value: Any) -> Any:
        """The value of a plain option as its type, if it is allowed."""
        if value is None and self.optional:
            return None
        if self.choices and not any(value is choice or value == choice for choice in self.choices):
            raise PhyloError(
                f"{self.name}={value!r} is not a choice. {suggest(value, map(str, self.choices))}"
            )
        accepted, wording = _PLAIN[self.type]
        if not isinstance(value, accepted) or isinstance(value, bool) != (self.type is bool):
            raise PhyloError(f"{self.name} must be {wording}, not {value!r}.")
        value = self.type(value)
        if self.type is float and math.isnan(value):
            raise PhyloError(f"{self.name} must be a number, not NaN.")
        if self.minimum is not None and value < self.minimum:
            raise PhyloError(f"{self.name} must be at least {self.minimum:g}, not {value!r}.")
        if self.maximum is not None and value > self.maximum:
            raise PhyloError(f"{self.name} must be at most {self.maximum:g}, not {value!r}.")
        return value

    def from_text(self, text: str, label: str) -> Any:
        """What was typed for a plain option, at a flag or in a field that is called `label`, as its type."""
        if spelt := [choice for choice in self.choices if str(choice).casefold() == text.casefold()]:
            return text if text in spelt else spelt[0]
        if self.optional and text.strip().lower() == "none":
            return None
        return plain_value(self.type, text, label)


_PLAIN: dict[type, tuple[type, str]] = {
    bool: (bool, "True or False"),
    int: (numbers.Integral, "a whole number"),
    float: (numbers.Real, "a number"),
    str: (str, "text"),
}
_BOOLEANS = {"true": True, "yes": True, "false": False, "no": False}
_FOR_ANALYSES, _IN_TUPLES = (Tree, Taxa, Path, Model, Partition), (str, Tree, Model)


def plain_value(kind: type, text: str, label: str) -> Any:
    try:
        return _BOOLEANS[text.strip().lower()] if kind is bool else kind(text)
    except (KeyError, ValueError):
        wanted = _PLAIN[kind][1].lower() + ", with a point for decimals" * (kind is float and "," in text)
        raise PhyloError(f"{label} takes {wanted}, not {text!r}.") from None


def describe_options(options: type, *, of_analysis: bool = False) -> tuple[Option, ...]:
    """A method's options are saved with its fits and checkpoints, so they are plain and have defaults."""
    if not is_dataclass(options):
        raise PhyloError(f"The options must be a dataclass; {options!r} is not. Add @dataclass to it.")
    hints = get_type_hints(options)
    described = tuple(_described(entry, hints[entry.name]) for entry in fields(options))
    for each in described:
        if of_analysis:
            _check_for_analysis(each)
        elif not each.is_plain or each.required:
            raise PhyloError(
                f"The option {each.name!r} needs a default, and one of the types bool, int, float, str and "
                "Literal[...], with or without '| None'."
            )
        if each.name in (SETTINGS if of_analysis else RESERVED):
            verb = "pw.analyse" if of_analysis else "pw.infer"
            raise PhyloError(f"{each.name!r} is a keyword of {verb}, so it cannot name an option. Rename it.")
    return described


def _described(entry: Field[Any], hint: Any) -> Option:
    members = list(get_args(hint)) if get_origin(hint) in (Union, types.UnionType) else [hint]
    hint, *others = [member for member in members if member is not type(None)]
    several = get_origin(hint) is Sequence or (get_origin(hint) is tuple and get_args(hint)[1:] == (...,))
    hint = get_args(hint)[0] if several else hint
    choices = get_args(hint) if get_origin(hint) is Literal else ()
    default = entry.default if entry.default_factory is MISSING else entry.default_factory()
    return Option(
        entry.name,
        object if others else type(choices[0]) if choices else hint,
        None if default is MISSING else default,
        entry.metadata.get("help", ""),
        choices,
        len(members) > 1,
        entry.metadata.get("minimum"),
        entry.metadata.get("maximum"),
        several=several,
        required=default is MISSING,
        flag=entry.metadata.get("flag") or entry.name.replace("_", "-"),
    )


def _check_for_analysis(each: Option) -> None:
    if each.type not in (_IN_TUPLES if each.several else (*_PLAIN, *_FOR_ANALYSES)):
        raise PhyloError(
            f"The option {each.name!r} needs one of the types bool, int, float, str, Literal[...], pw.Tree, pw.Taxa, "
            "pathlib.Path, pw.Model and pw.Partition, or tuple[X, ...] of str, pw.Tree or pw.Model, with or without "
            "'| None'."
        )
    if each.type is Taxa and each.default:
        raise PhyloError(
            f"The option {each.name!r} names taxa, so its default is None. To require it, write pw.option(help=...)."
        )


def check_known(given: Iterable[str], known: Collection[str], owner: str) -> None:
    for name in given:
        if name not in known:
            advice = suggest(name, [*known, "seed", "threads", "time_limit"])
            raise PhyloError(f"{owner} has no option {name!r}. {advice}")


def make_options(options: type, given: Mapping[str, Any], method: str) -> Any:
    known = {option.name: option for option in describe_options(options)}
    check_known(given, known, f"The method {method!r}")
    return options(**{name: known[name].checked(value) for name, value in given.items()})
