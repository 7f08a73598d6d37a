"""Command-line flags for the options of every registered method."""

import argparse
from typing import Any

from phylowidgets.core import PhyloError
from phylowidgets.host import Method, Option, registered

_PREFIX = "option "  # Keeps the options apart from the command's own arguments.
_BOOLEANS = {"true": True, "yes": True, "false": False, "no": False}


def add_method_flags(parser: argparse.ArgumentParser) -> None:
    """One flag for each name of an option. Methods may give it different types, so it is read as text."""
    uses: dict[str, list[tuple[Method, Option]]] = {}
    for method in registered("method"):
        for option in method.describe_options():
            uses.setdefault(option.name, []).append((method, option))
    group = parser.add_argument_group("options of the methods")
    for name, pairs in uses.items():
        methods: dict[str, list[str]] = {}
        for method, option in pairs:
            choices = f"{'|'.join(map(str, option.choices))}; " * bool(option.choices)
            methods.setdefault(f"{option.help} ({choices}default {option.default})", []).append(method.name)
        described = " ".join(f"[{', '.join(names)}] {text}" for text, names in methods.items()).replace(
            "%", "%%"
        )
        settings: dict[str, Any] = {
            "dest": _PREFIX + name,
            "metavar": "VALUE",
            "default": argparse.SUPPRESS,
            "help": described,
        }
        if all(option.type is bool for _, option in pairs):
            settings |= {"nargs": "?", "const": "true", "metavar": "true|false"}
        flag = name.replace("_", "-")
        try:
            group.add_argument(f"--{flag}", **settings)
        except argparse.ArgumentError:  # The command has a flag of that name.
            group.add_argument(f"--method-{flag}", **settings)


def method_options(arguments: argparse.Namespace, method: Method) -> dict[str, Any]:
    """The options that were given, each as the type that the method wants."""
    known = {option.name: option for option in method.describe_options()}
    given = {
        key.removeprefix(_PREFIX): text for key, text in vars(arguments).items() if key.startswith(_PREFIX)
    }
    return {name: _typed(known[name], text) if name in known else text for name, text in given.items()}


def _typed(option: Option, text: str) -> Any:
    if option.optional and text.lower() == "none":
        return None
    try:
        return _BOOLEANS[text.lower()] if option.type is bool else option.type(text)
    except (KeyError, ValueError):
        wanted = {bool: "true or false", int: "a whole number", float: "a number"}[option.type]
        raise PhyloError(f"--{option.name.replace('_', '-')} takes {wanted}, not {text!r}.") from None
