"""Command-line flags for the options of methods and analyses."""

import argparse
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from phylowidgets.core import Model, Tree
from phylowidgets.host import Method, Option, Taxa, registered

_PREFIX = "option "  # Keeps the options apart from the command's own arguments.
_METAVARS: dict[type, str] = {
    int: "N",
    float: "NUMBER",
    Tree: "FILE",
    Path: "FILE",
    Taxa: "NAME",
    Model: "MODEL",
}


def add_method_flags(parser: argparse.ArgumentParser) -> None:
    """One flag for each name of an option. Methods may give it different types, so it is read as text."""
    uses: dict[str, list[tuple[Method, Option]]] = {}
    for method in registered("method"):
        for option in method.describe_options():
            uses.setdefault(option.name, []).append((method, option))
    group = parser.add_argument_group("options of the methods")
    for pairs in uses.values():
        methods: dict[str, list[str]] = {}
        for method, option in pairs:
            choices = f"{'|'.join(map(str, option.choices))}; " * bool(option.choices)
            methods.setdefault(f"{option.help} ({choices}default {option.default})", []).append(method.name)
        described = " ".join(f"[{', '.join(names)}] {text}" for text, names in methods.items())
        is_switch = all(option.type is bool for _, option in pairs)
        _add_flag(group, pairs[0][1], "method", described, **(_SWITCH if is_switch else {"metavar": "VALUE"}))


def add_analysis_flags(parser: argparse.ArgumentParser, options: Iterable[Option], *, in_place: bool) -> None:
    """With `in_place`, required options follow the subject without flags, up to the first that takes several."""
    group = parser.add_argument_group("options of the analysis")
    for option in options:
        several = option.several or option.type is Taxa
        if option.required and in_place:
            counted: dict[str, Any] = {"nargs": "+"} if several else {}
            parser.add_argument(
                _PREFIX + option.name, metavar=option.name.upper(), help=literal(option.help), **counted
            )
            in_place = not several
            continue
        settings: dict[str, Any] = {
            "metavar": "|".join(map(str, option.choices)) or _METAVARS.get(option.type, "TEXT"),
            "required": option.required,
            **({"action": "append"} if several else _SWITCH if option.type is bool else {}),
        }
        if not _fits_in_usage(settings["metavar"]):
            settings["metavar"] = "VALUE"
        has_default = option.is_plain and option.default is not None and option.type is not bool
        described = (
            f"{option.help}{' Repeat it for each.' * several}{f' (default {option.default})' * has_default}"
        )
        _add_flag(group, option, "analysis", described, **settings)


def given_options(
    arguments: argparse.Namespace, options: Iterable[Option], more: Mapping[str, str] | None = None
) -> dict[str, Any]:
    """The options that were given. Plain ones get their types here, and the others when the analysis checks them."""
    plain = {option.name: option for option in options if option.is_plain}
    given = {
        key.removeprefix(_PREFIX): text for key, text in vars(arguments).items() if key.startswith(_PREFIX)
    }
    return {
        name: plain[name].from_text(text, f"--{plain[name].flag}") if name in plain else text
        for name, text in (given | dict(more or {})).items()
    }


def literal(text: str) -> str:
    """argparse would take a percent sign in a help text for a format."""
    return text.replace("%", "%%")


_SWITCH = {"nargs": "?", "const": "true", "metavar": "true|false"}


def _fits_in_usage(metavar: str) -> bool:
    """argparse before Python 3.13 cannot wrap a usage line that has brackets or stray spaces in it."""
    return not any(char in "[]()%" or char.isspace() for char in metavar)


def _add_flag(group: Any, option: Option, owner: str, described: str, **settings: Any) -> None:
    """Where the command has a flag of that name, the option's begins with the owner, as in --method-format."""
    flag = option.flag
    while True:
        try:
            group.add_argument(
                f"--{flag}",
                dest=_PREFIX + option.name,
                default=argparse.SUPPRESS,
                help=literal(described),
                **settings,
            )
            return
        except argparse.ArgumentError:
            flag = f"{owner}-{flag}"
