"""What-if editing: a fit's tree changed by hand, with its likelihood after each change, and undo."""

import threading
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import islice

from phylowidgets.core import Floats, Model, PhyloError, Tree, branch_work, usable_lengths
from phylowidgets.core.arrays import frozen
from phylowidgets.core.calls import Call
from phylowidgets.core.likelihood.fitting import optimise_steps
from phylowidgets.core.names import match_names
from phylowidgets.core.trees.ordering import drawn_like
from phylowidgets.host import Problem, Score, Step
from phylowidgets.inference.fit_result import Fit, sums_by_part
from phylowidgets.inference.refitting import fixed_topology_request, require_movable_branches
from phylowidgets.inference.run import Run, score
from phylowidgets.inference.trace import Trace
from phylowidgets.runtime.settings import choose_threads

from . import moves
from .moves import Clade

# Multiplications to spend on settling the lengths after a move, before any refit: some 50 ms.
_QUICK_WORK = 6e7
_MOST_QUICK_STEPS = 30
_SAME_VALUE = 1e-6


@dataclass(frozen=True, eq=False)
class Version:
    """One state of the tree, and the `steps` that repeat it. It has a `fit` once everything is optimised."""

    tree: Tree
    model: Model
    log_likelihood: float
    edit: str
    site_log_likelihoods: Floats | None = None
    fit: Fit | None = None
    slid: frozenset[str] = frozenset()
    steps: tuple[Call, ...] = ()
    drawn: Tree | None = None  # With the root that it was drawn from, if a move has told.

    @classmethod
    def of(cls, fit: Fit, edit: str) -> "Version":
        return cls(fit.tree, fit.model, fit.log_likelihood, edit, fit.site_log_likelihoods, fit)


class TreeEditor:
    """Edits the tree of a fit. `changed` is called, perhaps on another thread, when there is news.

    A move is answered at once, with the model and the lengths as they were, and again with the lengths roughly
    settled. If `refit` is on, a full `pw.fit` then runs in the background and takes its place.
    """

    def __init__(self, fit: Fit, changed: Callable[[], None] = lambda: None) -> None:
        self.original, self.changed, self.refit = fit, changed, True
        self.problem = ""
        self._past = [Version.of(fit, "")]
        self._future: list[Version] = []
        self._running: tuple[list[Run], threading.Thread] | None = None
        self.lock = threading.RLock()
        require_movable_branches(fit, "Editing")
        try:
            self._request = replace(fixed_topology_request(fit), seed=fit.seed, threads=None, clock=False)
        except PhyloError:
            raise PhyloError(
                f"This fit cannot be edited: no registered {fit.method!r} can score a given tree."
            ) from None
        self._method = self._request.method
        # Against a fit that is not at its maximum, such as a parsimony tree, any refitted tree would look good.
        at_maximum = fit.converged and fit.method == self._method.name and not fit.clock
        self._first_optimised = fit if at_maximum else None

    @property
    def current(self) -> Version:
        return self._past[-1]

    @property
    def baseline(self) -> Fit:
        """What the present value is compared with: an optimised tree only with the first one optimised."""
        if self.current.edit == "optimise" and self._first_optimised is not None:
            return self._first_optimised
        return self.original

    @property
    def part_changes(self) -> dict[str, float]:
        """For a partitioned model, what each part has gained since the baseline."""
        version, before = self.current, self.baseline.site_log_likelihoods
        if version.model.partition is None or version.site_log_likelihoods is None or before is None:
            return {}
        now, then = (
            sums_by_part(self.original.alignment, logs) for logs in (version.site_log_likelihoods, before)
        )
        return dict(zip(version.model.parts, (now - then).tolist(), strict=True))

    @property
    def can_undo(self) -> bool:
        return len(self._past) > 1

    @property
    def can_redo(self) -> bool:
        return bool(self._future)

    @property
    def busy(self) -> bool:
        return self._running is not None

    @property
    def fit(self) -> Fit:
        """The tree as it stands, once any refit has ended."""
        self.wait()
        with self.lock:
            version, original = self.current, self.original
        if version.fit is not None:
            return (
                version.fit if version.fit.tree is version.tree else replace(version.fit, tree=version.tree)
            )
        value, kind, sites = self._score(version.tree, version.model)
        step = Step(
            "edit",
            version.tree,
            version.model,
            value,
            kind=kind,
            log_likelihood=value if kind == "exact" else None,
        )
        return replace(
            original,
            tree=version.tree,
            model=version.model,
            log_likelihood=value,
            likelihood_kind=kind,
            site_log_likelihoods=None if sites is None else frozen(sites),
            n_parameters=version.model.count_lengths(original.alignment, version.tree)
            + original.requested_model.n_parameters,
            converged=False,
            method=self._method.name,
            options=asdict(self._request.options),
            clock=False,
            fixed_topology=True,
            trace=Trace((step,), (0.0,)),
            details={},
            method_account="The tree was edited by hand, and its likelihood computed as it stood.",
            notices=("The tree was edited by hand, and has not been optimised since.",),
        )

    def wait(self) -> None:
        """Until any refit has ended."""
        if running := self._running:
            running[1].join()

    def move(
        self,
        clade: Clade,
        onto: Clade,
        *,
        refit: bool | None = None,
        drawn: Tree | None = None,
        before: Sequence[Call] = (),
    ) -> None:
        """The other tips keep the places that they have in `drawn`, which is the tree with a root for drawing."""
        tree, names, others = self.current.tree, moves.names_of(clade), moves.names_of(onto)
        base = drawn if drawn and set(drawn.clade(moves.branch_of(drawn, names))) == set(names) else tree
        moved = moves.moved(base, names, others)
        step = Call("move", (names,), {"onto": others, "refit": False})
        self.check(moved)
        with self.lock:
            self._past[-1] = replace(self.current, drawn=drawn)
            hung = moved if base is drawn else None
            self._rearrange(moved if tree.rooted else moved.unroot(), "move", [*before, step], refit, hung)

    def swap(self, clade: Clade, which: int, *, refit: bool | None = None) -> None:
        step = Call("swap", (names := moves.names_of(clade),), {"which": which, "refit": False})
        self._rearrange(moves.swapped(self.current.tree, names, which), "swap", [step], refit)

    def set_length(self, clade: Clade, length: float) -> None:
        """Successive lengths for one branch, as from a slider, are undone together."""
        names = frozenset(moves.names_of(clade))
        with self.lock:
            version = replace(
                self._scored(moves.with_length(self.current.tree, names, length), "length"), slid=names
            )
            if self.current.slid == names:
                self._past.pop()
            self._push(version, [Call("set_length", (sorted(names), length))])
        self.changed()

    def set_tree(self, tree: Tree, steps: Sequence[Call] = ()) -> None:
        """Any tree on the same taxa. Another drawing of the present one is not counted as an edit."""
        match_names(tree.names, self.original.alignment.names, "the tree", "the alignment of the fit")
        self.check(tree)
        if not tree.has_lengths or tree.lengths.min() < 0:
            self._rearrange(tree, "tree", steps, None)
            return
        with self.lock:
            current, version = self.current, self._scored(tree, "tree")
            if abs(version.log_likelihood - current.log_likelihood) < _SAME_VALUE and not tree.rf_distance(
                current.tree
            ):
                self._past[-1] = replace(current, tree=tree, drawn=None, steps=(*current.steps, *steps))
            else:
                self._push(version, steps)
        self.changed()

    def check(self, tree: Tree) -> None:
        if self.original.constraint and (objection := self.original.constraint.objection(tree)):
            raise PhyloError(
                f"That tree breaks the fit's constraint: it {objection}. To try it, edit pw.fit(fit.alignment, "
                "fit.tree, fit.requested_model), which has none."
            )

    def optimise(self) -> None:
        """Starts to fit all lengths and free parameters to the tree as it stands."""
        with self.lock:
            self._start_refit(as_new_version=True)
        self.changed()

    def undo(self) -> None:
        self._step(self._past, self._future, self.can_undo)

    def redo(self) -> None:
        self._step(self._future, self._past, self.can_redo)

    def cancel(self) -> None:
        """Gives up any refit."""
        with self.lock:
            for run in self._running[0] if self._running else ():
                run.stop()
            self._running, self.problem = None, ""

    def _step(self, source: list[Version], target: list[Version], possible: bool) -> None:
        with self.lock:
            if possible:
                self.cancel()
                target.append(replace(source.pop(), slid=frozenset()))
                self._past[-1] = replace(self.current, slid=frozenset())
        self.changed()

    def _push(self, version: Version, steps: Sequence[Call]) -> None:
        self.cancel()
        self._past.append(replace(version, steps=(*self.current.steps, *steps)))
        self._future.clear()

    def _rearrange(
        self, tree: Tree, edit: str, steps: Sequence[Call], refit: bool | None, drawn: Tree | None = None
    ) -> None:
        self.check(tree)
        with self.lock:
            self.cancel()
            version = self._scored(tree.with_lengths(usable_lengths(tree)), edit)
            self._push(replace(version, drawn=drawn), steps)
            self.changed()
            self._past[-1] = self._settled(self.current)
        self.changed()
        # Only now, so that the refit does not take the processor from the first answer.
        if self.refit if refit is None else refit:
            with self.lock:
                self._start_refit(as_new_version=False)
            self.changed()

    def _settled(self, version: Version) -> Version:
        alignment, tree, model = self.original.alignment, version.tree, version.model
        work = branch_work(alignment, model) * tree.n_nodes
        n_steps = min(int(_QUICK_WORK / work), _MOST_QUICK_STEPS)
        if self._method.score or n_steps < 2:
            return version
        # One core is left to the browser, which is just then drawing the first answer.
        steps = optimise_steps(
            alignment, tree, model, tolerance=1e-3, threads=max(1, choose_threads(None) - 1)
        )
        estimate = deque(islice(steps, n_steps), maxlen=1)[0]
        return replace(self._scored(estimate.tree, version.edit), steps=version.steps, drawn=version.drawn)

    def _scored(self, tree: Tree, edit: str) -> Version:
        value, _, sites = self._score(tree, self.current.model)
        return Version(tree, self.current.model, value, edit, sites)

    def _score(self, tree: Tree, model: Model) -> Score:
        problem = Problem(self.original.alignment, model, start_model=model, start=tree, fixed_topology=True)
        return score(problem, self._method, self._request.options, tree, model)

    def _start_refit(self, *, as_new_version: bool) -> None:
        as_new_version &= not self.busy
        self.cancel()
        versions = [self.current, *[self._past[0]] * (self._first_optimised is None)]
        runs = [
            Run._of(replace(self._request, start=each.tree, start_model=each.model.without_idle_values()))
            for each in versions
        ]
        self._running = runs, threading.Thread(target=self._refit, args=(runs, as_new_version), daemon=True)
        self._running[1].start()

    def _refit(self, runs: list[Run], as_new_version: bool) -> None:
        for run in runs:
            run._drive()
        with self.lock:
            if not self._running or self._running[0] is not runs:
                return
            if errors := [run.error for run in runs if run.error]:
                self.problem = str(errors[0]) if isinstance(errors[0], PhyloError) else repr(errors[0])
            else:
                if self._first_optimised is None:
                    self._first_optimised = runs[1].result()
                self._accept(runs[0].result(), as_new_version)
            self._running = None
            self.changed()

    def _accept(self, fit: Fit, as_new_version: bool) -> None:
        shown = self.current.tree
        root_matters = not fit.model.reversible or self._method.score is not None
        tree = drawn_like(fit.tree if root_matters else fit.tree.unroot(), shown)
        for kind, values in shown.support.items():
            tree = tree.with_support(kind, values)
        version = Version.of(replace(fit, tree=tree), "optimise")
        if as_new_version:
            self._push(version, [Call("optimise")])
            return
        # The last move has had its refit after all.
        steps = list(self.current.steps)
        own = range(len(self._past[-2].steps) if self.can_undo else len(steps), len(steps))
        for index in own:
            steps[index] = steps[index]._replace(
                options={k: v for k, v in steps[index].options.items() if k != "refit"}
            )
        self._past[-1] = replace(version, steps=tuple(steps), drawn=self.current.drawn)
