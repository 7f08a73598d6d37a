"""The tables and the chart of `search.py`. A missed target is marked in bold."""

from collections.abc import Iterator
from statistics import geometric_mean, median

import altair as alt
import numpy as np
import pandas as pd

import phylowidgets as pw

TIE = 0.05  # Scoring one topology twice, from different lengths, differs by up to about this much.
FIGURES = ("log_likelihood", "cpu_seconds", "peak_mb")
TUNED_ON = {"vertebrates17", "ds1", "grasses59", "rdna150", "maples354", "mammals128", "outbreak1000"}


def tables(runs: list[dict]) -> str:
    medians: dict[str, dict[str, dict]] = {}
    for run in runs:
        same = [other for other in runs if all(other[key] == run[key] for key in ("alignment", "program"))]
        figures = {key: median(other[key] for other in same) for key in FIGURES}
        name = run["alignment"] + ("" if run["alignment"] in TUNED_ON else " †")
        medians.setdefault(name, {})[run["program"]] = {**same[0], **figures}
    kinds = _default, _fast, _longest, _thorough, _ultrafast, _fit
    return "\n".join(_table(*table(medians)) for table in kinds)


def _cells(ours: dict, peer: dict, target: float, below: float, share: float) -> list[str]:
    """The difference in log-likelihood, our time, and its share of the peer's."""
    difference, ratio = ours["log_likelihood"] - target, ours["cpu_seconds"] / peer["cpu_seconds"]
    return [
        _marked(f"{round(difference, 2) + 0:+.2f}", difference >= -below),
        _seconds(ours),
        _marked(f"{ratio:.3f}", ratio <= share),
    ]


def _seconds(run: dict) -> str:
    return f"{run['cpu_seconds']:.3g}" if run["cpu_seconds"] < 100 else f"{run['cpu_seconds']:.0f}"


def _peer(run: dict) -> list[str]:
    return [f"{run['log_likelihood']:.2f}", _seconds(run)]


def _memory(ours: dict, peer: dict) -> str:
    within = ours["taxa"] < 100 or ours["peak_mb"] <= peer["peak_mb"]
    return _marked(f"{ours['peak_mb']:.0f} / {peer['peak_mb']:.0f}", within)


def _having(medians: dict, *programs: str) -> Iterator[tuple]:
    for name, runs in medians.items():
        if all(program in runs for program in programs):
            yield name, *(runs[program] for program in programs)


def _default(medians: dict) -> tuple[str, str, list]:
    rows = [
        [
            name,
            *_peer(peer),
            *_cells(ours, peer, peer["log_likelihood"], 0.5, 0.15),
            _memory(ours, peer),
        ]
        for name, ours, peer in _having(medians, "default", "iqtree")
    ]
    for title, half in [("Geometric mean", ""), ("The same, of those with †", "†")] if rows else []:
        shares = [
            ours["cpu_seconds"] / peer["cpu_seconds"]
            for name, ours, peer in _having(medians, "default", "iqtree")
            if name.endswith(half)
        ]
        if shares:
            mean = geometric_mean(shares)
            rows.append([title, "", "", "", "", _marked(f"{mean:.3f}", mean <= 0.1), ""])
    return "Default", "IQ-TREE lnL | s | Our lnL − its | s | Share of its time | MB, ours / its", rows


def _fast(medians: dict) -> tuple[str, str, list]:
    rows = [
        [
            name,
            *_peer(peer),
            *_peer(other),
            *_cells(ours, peer, max(peer["log_likelihood"], other["log_likelihood"]), 0.5, 1),
            f"{_memory(ours, peer)} / {other['peak_mb']:.0f}",
        ]
        for name, ours, peer, other in _having(medians, "fast", "iqtree -fast", "fasttree")
    ]
    head = "`-fast` lnL | s | FastTree lnL | s | Our lnL − the better | s | Share of `-fast`'s time"
    return "Fast", f"{head} | MB, ours / `-fast` / FastTree", rows


def _longest(medians: dict) -> tuple[str, str, list]:
    rows = [
        [
            name,
            *_peer(peer),
            *(
                f"{round(run['log_likelihood'] - peer['log_likelihood'], 2) + 0:+.2f} | {_seconds(run)}"
                for run in runs
            ),
            _memory(runs[1], peer),
        ]
        for name, peer, *runs in _having(medians, "iqtree -fast", "fast", "default")
        if "iqtree" not in medians[name]
    ]
    head = "`-fast` lnL | s | Our fast lnL − its | s | Our default lnL − its | s | MB, our default / its"
    return "The largest alignments", head, rows


def _thorough(medians: dict) -> tuple[str, str, list]:
    rows = [
        [name, *_cells(ours, peer, peer["log_likelihood"], TIE, 1)]
        for name, ours, peer in _having(medians, "thorough", "iqtree")
    ]
    return "Thorough", "Our lnL − IQ-TREE's default | s | Share of its time", rows


def _ultrafast(medians: dict) -> tuple[str, str, list]:
    rows = []
    for name, ours, peer in _having(medians, "ultrafast", "iqtree -B 1000"):
        mine, other = (pw.Tree.from_newick(run["tree"]).support["bootstrap"] for run in (ours, peer))
        gaps = [100 * (mine[split] - other[split]) for split in mine.keys() & other.keys()]
        cells = _cells(ours, peer, peer["log_likelihood"], 0.5, 0.2)
        rows.append(
            [name, _seconds(peer), *cells[1:], f"{len(gaps)} of {len(mine)}", f"{np.mean(gaps):+.1f}"]
        )
    head = "IQ-TREE, s | Ours, s | Share of its time | Branches shared | Our mean support − its"
    return "A search with 1,000 ultrafast replicates", head, rows


def _fit(medians: dict) -> tuple[str, str, list]:
    rows = [
        [
            name,
            *_peer(peer),
            *_cells(ours, peer, peer["log_likelihood"], 0.05, 0.5 if ours["taxa"] >= 59 else np.inf),
        ]
        for name, ours, peer in _having(medians, "fit", "iqtree -te")
    ]
    return "Fixed topology", "`-te` lnL | s | Our lnL − its | s | Share of its time", rows


def _marked(text: str, met: bool) -> str:
    return text if met else f"**{text} (missed)**"


def _table(title: str, head: str, rows: list[list[str]]) -> str:
    lines = [f"| Alignment | {head} |", "|---" + "|--:" * (head.count("|") + 1) + "|"]
    return (
        "\n".join([f"### {title}\n", *lines, *(f"| {' | '.join(row)} |" for row in rows), ""]) if rows else ""
    )


def chart(runs: list[dict]) -> alt.Chart:
    """How far each search is below the best tree that any found, as time passes. Seed 1."""
    searches = [
        run for run in runs if run["program"] not in ("fit", "iqtree -te", "ultrafast", "iqtree -B 1000")
    ]
    rows = []
    for run in searches:
        best = max(other["log_likelihood"] for other in searches if other["alignment"] == run["alignment"])
        # Our traces are on the wall clock, and the rest is CPU time.
        pace = run["cpu_seconds"] / run.get("wall_seconds", run["cpu_seconds"])
        offset = run["log_likelihood"] - run.get("own_log_likelihood", 0) if "wall_seconds" in run else 0
        points = [(seconds * pace, value + offset) for seconds, value in run.get("climb", [])]
        points = [(s, v) for s, v in points if 0 < s < run["cpu_seconds"]] + [
            (run["cpu_seconds"], run["log_likelihood"])
        ]
        reached = -np.inf
        for index, (seconds, value) in enumerate(points if run["seed"] == 1 else []):
            if (last := index == len(points) - 1) or value > reached + 0.05:
                reached = value
                program = run["program"] if "wall_seconds" not in run else f"phylowidgets {run['program']}"
                rows.append((run["alignment"], program, seconds, min(value - best, 0), last))
    data = pd.DataFrame(rows, columns=["alignment", "program", "seconds", "below", "last"])
    order = [
        "phylowidgets fast",
        "phylowidgets default",
        "phylowidgets thorough",
        "iqtree",
        "iqtree -fast",
        "fasttree",
    ]
    colours = alt.Scale(
        domain=order, range=["#56b4e9", "#0072b2", "#009e73", "#d55e00", "#e69f00", "#cc79a7"]
    )
    base = alt.Chart(data[data.below > -1000], width=190, height=140).encode(
        x=alt.X(
            "seconds",
            title="CPU seconds",
            scale=alt.Scale(type="log"),
            axis=alt.Axis(grid=False, tickCount=4, format="~g"),
        ),
        y=alt.Y(
            "below",
            title="lnL below the best",
            scale=alt.Scale(type="symlog", domain=[-1000, 0]),
            axis=alt.Axis(values=[-1000, -100, -10, -1, 0]),
        ),
        color=alt.Color("program", scale=colours, title=None, legend=alt.Legend(orient="top")),
    )
    layers = base.mark_line(interpolate="step-after") + base.mark_circle(size=60, opacity=1).transform_filter(
        "datum.last"
    )
    facet = alt.Facet("alignment", title=None, sort=list(dict.fromkeys(data.alignment)))
    return layers.facet(facet, columns=4).resolve_scale(x="independent")
