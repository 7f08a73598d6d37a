"""The trace widget: live convergence, and replay."""

import threading
from typing import Any

import traitlets

from phylowidgets.core import PhyloError, Tree, suggest
from phylowidgets.core.trees.ordering import drawn_like
from phylowidgets.host.kinds import KIND_LABELS
from phylowidgets.inference.run import Run

from ..base import View
from ..figure.screen import view_of
from ..figure.settings import Figure
from ..markup import as_text
from ..traits import Choice
from .picture import trace_report
from .series import labelled, lines_of, main_axis, status_of, summaries, taxa_of, trace_of

_REFRESH_SECONDS = 0.2
_NODES_PER_SECOND = 20_000  # Large trees are sent less often, so that watching does not slow the search.


class TraceWidget(View):
    """How one or more runs converge, live or afterwards, with the tree at each step.

        pw.TraceWidget(pw.start(alignment))                  # live, with a Stop button
        pw.TraceWidget({"default": fit, "fast": other})      # overlaid

    It takes a `Fit`, a `Run` or a `Trace`, or several in a list or in a dict by label. Every attribute below
    can be given as a keyword, read, set, or watched with `observe`.

    Attributes:
        x: "seconds" or "step".
        last: how many log-likelihood units below the best the close-up covers.
        run: the label of the run whose tree is shown.
        step: the step whose tree is shown, or None for the latest.
        show_tree: whether to show the tree and its slider.
    """

    x = Choice("seconds", "step").tag(sync=True)
    last = traitlets.CFloat(5.0, min=1e-6).tag(sync=True)
    run = traitlets.Unicode().tag(sync=True)
    step = traitlets.CInt(None, allow_none=True).tag(sync=True)
    show_tree = traitlets.Bool(True).tag(sync=True)

    _plot: Any = traitlets.Any().tag(sync=True)
    _frame: Any = traitlets.Any().tag(sync=True)
    _view: Any = traitlets.Any().tag(sync=True)
    # A busy cell lets no click through, so the widget then offers none.
    _blocking = traitlets.Bool().tag(sync=True)

    def __init__(self, runs: Any, **attributes: Any) -> None:
        self._sources = labelled(runs)
        self._lock = threading.RLock()
        self._like: Tree | None = None
        self._drawn: Tree | None = None
        self._tree: Tree | None = None
        self.run = attributes.pop("run", next(iter(self._sources)))
        live = self._live()
        self._refresh()
        super().__init__("trace", **attributes)
        self._show_step()
        self.observe(self._show_step, ["run", "step", "show_tree"])
        if live:
            pause = max(_REFRESH_SECONDS, 2 * taxa_of(self._sources[self.run]) / _NODES_PER_SECOND)
            self._follow(lambda: bool(self._live()), self._catch_up, pause)

    @property
    def summary(self) -> str:
        """Where each run stands, in words."""
        return " ".join(summaries(self._sources))

    @property
    def tree(self) -> Tree | None:
        """The tree of the step that is shown; None until there is a step."""
        steps = trace_of(self._sources[self.run]).steps
        return (
            steps[min(len(steps) - 1, len(steps) if self.step is None else self.step)].tree if steps else None
        )

    def stop(self) -> None:
        """Stop every run that is still going, as the button does."""
        for run in self._live():
            run.stop()
        self._refresh()

    def chart(self, *, last: float | None = None) -> Any:
        """The same runs as an Altair chart; with `last`, only that many units below the best."""
        from ..charts import offline_chart
        from .chart import trace_chart

        return offline_chart(trace_chart(self._sources, x=self.x, last=last))

    def picture(self) -> dict[str, Any]:
        """The static display that is saved with the notebook."""
        return trace_report(self, self._sources, self._tree if self.show_tree else None)

    def __repr__(self) -> str:
        return f"<TraceWidget: {'; '.join(self._sources)}>"

    @traitlets.validate("run")
    def _check_run(self, proposal: Any) -> Any:
        if proposal.value not in self._sources:
            raise PhyloError(
                f"No run is labelled {proposal.value!r}. {suggest(proposal.value, self._sources)}"
            )
        return proposal.value

    @traitlets.validate("step")
    def _check_step(self, proposal: Any) -> Any:
        n_steps = len(trace_of(self._sources[self.run]))
        if proposal.value is not None and not 0 <= proposal.value < n_steps:
            raise PhyloError(
                f"The run has steps 0 to {n_steps - 1}. Give one of them, or None for the latest."
            )
        return proposal.value

    def _live(self) -> list[Run]:
        return [source for source in self._sources.values() if isinstance(source, Run) and not source.done]

    def _catch_up(self) -> None:
        self._refresh()
        self._show_step()

    def _refresh(self) -> None:
        with self._lock:
            runs = [
                {
                    "label": label,
                    "status": status_of(source),
                    "live": isinstance(source, Run) and not source.done,
                    "stopping": isinstance(source, Run) and source.stopping,
                    "nSteps": len(trace_of(source)),
                }
                for label, source in self._sources.items()
            ]
            lines = [line for label, source in self._sources.items() for line in lines_of(label, source)]
            self._plot = {"runs": runs, "axis": main_axis(lines), "lines": [line._asdict() for line in lines]}

    def _show_step(self, change: object = None) -> None:
        source = self._sources[self.run]
        trace = trace_of(source)
        if not (self.show_tree and trace.steps):
            return
        with self._lock:
            index = min(len(trace) - 1, len(trace) if self.step is None else self.step)
            step, n_taxa = trace.steps[index], taxa_of(source)
            if step.tree is not self._drawn:
                self._like = self._like or (None if isinstance(source, Run) else trace.steps[-1].tree)
                tree = drawn_like(step.tree, self._like) if self._like else step.tree
                # While it runs each tree is drawn like the one before; afterwards, all like the last.
                if self.step is None:
                    self._like = tree
                self._tree, self._drawn = tree, step.tree
                self._view = view_of(Figure._of(tree))
            partial = f", {step.tree.n_tips} of {n_taxa} taxa" * (step.tree.n_tips < n_taxa)
            caption = (
                f"Step {index}, {step.stage}{partial}: {KIND_LABELS[step.kind]} {as_text(step.objective)}"
            )
            self._frame = {"step": index, "seconds": trace.seconds[index], "caption": caption}

    def _act(self, action: str, message: dict[str, Any]) -> None:
        self.stop()
