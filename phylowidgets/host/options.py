"""A method's options: one typed dataclass gives their validation, the command-line flags and the form."""

import math
import numbers
import types
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, field, fields, is_dataclass
from typing import Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

from phylowidgets.core import PhyloError, suggest

Value = TypeVar("Value")

# The keywords of pw.infer, pw.fit and pw.start, which no option can share.
RESERVED = frozenset(
    {"alignment", "tree", "model", "method", "start", "start_model"}
    | {"seed", "threads", "time_limit", "progress", "checkpoint", "executor", "searches"}
)


def option(default: Value, help: str, *, minimum: float | None = None, maximum: float | None = None) -> Value:
    """A field of an options dataclass, with a sentence on what it does and the range that it may take."""
    return field(default=default, metadata={"help": help, "minimum": minimum, "maximum": maximum})


@dataclass(frozen=True)
class NoOptions:
    """The options of a method that has none."""


@dataclass(frozen=True)
class Option:
    """One option, described for a front end. `type` is bool, int, float or str."""

    name: str
    type: type
    default: Any
    help: str
    choices: tuple[Any, ...]
    optional: bool
    minimum: float | None
    maximum: float | None

    def checked(self, value: Any) -> Any:
        """The value as the option's type, if it is allowed."""
        if value is None and self.optional:
            return None
        if self.choices and not any(value is choice or value == choice for choice in self.choices):
            raise PhyloError(
                f"{self.name}={value!r} is not a choice. {suggest(value, map(str, self.choices))}"
            )
        accepted, wording = _TYPES[self.type]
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


_TYPES: dict[type, tuple[type, str]] = {
    bool: (bool, "True or False"),
    int: (numbers.Integral, "a whole number"),
    float: (numbers.Real, "a number"),
    str: (str, "text"),
}


def describe_options(options: type) -> tuple[Option, ...]:
    if not is_dataclass(options):
        raise PhyloError(f"A method's options must be a dataclass; {options!r} is not. Add @dataclass to it.")
    described, hints = [], get_type_hints(options)
    for entry in fields(options):
        hint = hints[entry.name]
        members = list(get_args(hint)) if get_origin(hint) in (Union, types.UnionType) else [hint]
        hint, *others = [member for member in members if member is not type(None)]
        choices = get_args(hint) if get_origin(hint) is Literal else ()
        kind = type(choices[0]) if choices else hint
        if others or kind not in _TYPES or entry.default is MISSING:
            raise PhyloError(
                f"The option {entry.name!r} needs a default, and one of the types bool, int, float, str and "
                "Literal[...], with or without '| None'."
            )
        if entry.name in RESERVED:
            raise PhyloError(
                f"{entry.name!r} is a keyword of pw.infer, so it cannot name an option. Rename it."
            )
        notes = entry.metadata
        limits = notes.get("minimum"), notes.get("maximum")
        described.append(
            Option(entry.name, kind, entry.default, notes.get("help", ""), choices, len(members) > 1, *limits)
        )
    return tuple(described)


def make_options(options: type, given: Mapping[str, Any], method: str) -> Any:
    known = {option.name: option for option in describe_options(options)}
    for name in given:
        if name not in known:
            advice = suggest(name, [*known, "seed", "threads", "time_limit"])
            raise PhyloError(f"The method {method!r} has no option {name!r}. {advice}")
    return options(**{name: known[name].checked(value) for name, value in given.items()})
