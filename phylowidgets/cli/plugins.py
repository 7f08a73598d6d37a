"""`phylowidgets plugins`."""

import argparse
from typing import Any

from phylowidgets.host.registry import COLUMNS, registry


def add_to(subparsers: Any) -> None:
    subparsers.add_parser(
        "plugins", help="list the models, methods, analyses and other parts of plugins"
    ).set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    rows = [COLUMNS, *registry().rows()]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
    return 0
