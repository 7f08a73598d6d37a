"""An analysis such as a plugin would bring, with an option of each type, written with public names alone."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

import phylowidgets as pw


@dataclass(frozen=True)
class Options:
    draws: int = pw.option(3, "100% random", minimum=1)
    group: pw.Taxa = pw.option(help="The group")
    rival: pw.Tree | None = None
    others: tuple[pw.Tree, ...] = ()
    notes: Path | None = None
    words: tuple[str, ...] = ("M1a", "M2a")
    null: pw.Model | None = None
    format: str = "short"


@dataclass(frozen=True)
class GroupScore(pw.AnalysisResult):
    table: pd.DataFrame
    reading: str
    notices: tuple[str, ...] = ()


def run(fit, options, context):
    draws, notices = context.map_until_stopped(
        lambda rng: rng.random(), map(context.rng, range(options.draws))
    )
    said = [
        "|".join(options.group),
        options.rival and options.rival.n_tips,
        len(options.others),
        options.notes and options.notes.read_text(),
        "|".join(options.words),
        options.null and options.null.name,
        options.format,
    ]
    return GroupScore(pd.DataFrame({"draw": draws.values()}), " / ".join(map(str, said)), notices)


GROUP = pw.Analysis("group_test", run, Options, summary="Score 100% of a <b>group</b>")
