"""The two pictures by which people judge a Markov chain."""

from typing import TYPE_CHECKING, Any

import altair as alt

if TYPE_CHECKING:
    from .posterior import Posterior

_MOST_POINTS = 600  # For each run.
_COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00"]


def posterior_chart(posterior: "Posterior", value: str) -> Any:
    return alt.hconcat(_along_the_runs(posterior, value), _run_against_run(posterior))


def _along_the_runs(posterior: "Posterior", value: str) -> Any:
    kept, samples = posterior.kept(value), posterior.samples
    every = posterior.sample_every * (len(posterior.run_trees[0]) // _MOST_POINTS + 1)
    shown = samples[samples.generation % every == 0][["run", "generation"]].assign(value=samples[value])
    # The first samples are far from the rest, and would flatten them.
    room = (kept.max() - kept.min()) * 0.2 or 1.0
    scale = alt.Scale(domain=[kept.min() - room, kept.max() + room], zero=False)
    lines = (
        alt.Chart(shown)
        .mark_line(strokeWidth=1, opacity=0.8, clip=True)
        .encode(
            x=alt.X("generation:Q", title="Generation (burn-in shaded)"),
            y=alt.Y("value:Q", title=value, scale=scale),
            color=alt.Color("run:N", scale=alt.Scale(range=_COLOURS)),
        )
    )
    end = {"generation": 0, "end": posterior.n_burn_in * posterior.sample_every}
    shade = (
        alt.Chart({"values": [end]})
        .mark_rect(color="#888888", opacity=0.2)
        .encode(x="generation:Q", x2="end:Q")
    )
    return alt.layer(shade, lines).properties(width=380, height=220)


def _run_against_run(posterior: "Posterior") -> Any:
    splits = posterior.splits.head(_MOST_POINTS)
    splits["split"] = [", ".join(sorted(split)) for split in splits["split"]]
    scale = alt.Scale(domain=[0, 1])
    points = (
        alt.Chart(splits)
        .mark_circle(size=50, color=_COLOURS[0])
        .encode(
            x=alt.X("run_1:Q", title="Split frequency in run 1", scale=scale),
            y=alt.Y("run_2:Q", title="in run 2", scale=scale),
            tooltip=["split:N", alt.Tooltip("probability:Q", format=".3f")],
        )
    )
    ends = {"values": [{"run_1": 0, "run_2": 0}, {"run_1": 1, "run_2": 1}]}
    diagonal = alt.Chart(ends).mark_line(color="#999999", strokeWidth=1).encode(x="run_1:Q", y="run_2:Q")
    return alt.layer(diagonal, points).properties(width=220, height=220)
