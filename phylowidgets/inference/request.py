"""What to fit, as a value: it can wait for its model, go to a worker, or be repeated on other data."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from phylowidgets.core import Alignment, Constraint, Ints, Model, PhyloError, Tree
from phylowidgets.core.data.joining import require_matrix
from phylowidgets.core.errors import listing
from phylowidgets.core.likelihood.repeats import long_runs
from phylowidgets.core.names import match_names, one_or_many
from phylowidgets.host import Method, Problem, lookup, registered
from phylowidgets.host.model_strings import ModelLike, is_automatic
from phylowidgets.host.model_strings import model as parse_model
from phylowidgets.host.pending_model import PendingModel
from phylowidgets.runtime.checkpoint import Checkpoint, CheckpointPath
from phylowidgets.runtime.settings import check_time_limit, choose_seed, choose_threads

from .candidates import candidate_models, kind_of_data
from .constraints import constraint_for, constraint_text
from .data_notices import check_parts, data_notice, snp_notice
from .fit_result import Fit
from .outgroup import outgroup_names
from .preparation import check_memory, choose_model_and_method, in_parts_if_mixed, usable_start


@dataclass(frozen=True, kw_only=True)
class Request:
    """A call of `infer`, `fit` or `start`, or an analysis's repetition of one.

    It holds the method and the models themselves, since a worker does not know what this process has registered.

    Attributes:
        options: an instance of the method's options.
        clock: whether the lengths are bound by a strict clock. Only `refitting.maximum` honours it.
        outgroup: the taxa to root the result on.
        candidates, pending: what to choose from, for as long as the model is still to be chosen. Until then `model`
            is the usual one.
        details, notices: what the choice adds to the fit.
        repetition: whether an analysis asks. The data are then not checked again, and a stop gives no result.
    """

    alignment: Alignment
    model: Model
    method: Method
    options: Any
    start: Tree | None = None
    start_model: Model | None = None
    fixed_topology: bool = False
    constraint: Constraint | None = None
    clock: bool = False
    outgroup: tuple[str, ...] = ()
    seed: int | None = None
    threads: int | None = None
    time_limit: float | None = None
    checkpoint: CheckpointPath = None
    candidates: tuple[Model, ...] = ()
    pending: PendingModel | None = None
    details: Mapping[str, Any] = field(default_factory=dict)
    notices: tuple[str, ...] = ()
    repetition: bool = False

    @classmethod
    def of(
        cls,
        alignment: Alignment,
        model: ModelLike | None,
        method: Method | str | None,
        start_model: ModelLike | None = None,
        *,
        options: Mapping[str, Any],
        outgroup: str | Iterable[str] | None = None,
        constraint: Any = None,
        one_of_many: bool = False,
        **rest: Any,
    ) -> "Request":
        """From what a user passes."""
        model = in_parts_if_mixed(alignment, model)
        chosen, method = choose_model_and_method(alignment, None if is_automatic(model) else model, method)
        alignment = alignment.divided(chosen.partition)
        chosen = chosen.for_tree(rest["start"]) if rest.get("start") else chosen
        pending = model if isinstance(model, PendingModel) and model.needs_choice else None
        kinds = (
            {kind_of_data(data): data for data in alignment.parts} if pending or is_automatic(model) else {}
        )
        own_options = [option.name for option in method.describe_options()]
        if constraint is not None and "constraint" in own_options:
            options, constraint = {**options, "constraint": constraint}, None
        if outgroup is not None and "outgroup" in own_options:
            # Its likelihood depends on the root, so it takes the outgroup itself.
            names = one_or_many(outgroup)
            options, outgroup = {**options, "outgroup": names[0] if len(names) == 1 else outgroup}, None
        request = cls(
            alignment=alignment,
            model=chosen,
            method=method,
            options=method._options_for(chosen, options),
            start_model=None if start_model is None else parse_model(start_model).without_idle_values(),
            candidates=tuple(
                m for data in kinds.values() for m in candidate_models(data, None, None, method=method)
            ),
            pending=pending,
            constraint=constraint_for(constraint, alignment, may_lack=one_of_many),
            **rest,
        )
        check_time_limit(request.time_limit)
        choose_seed(request.seed)
        request._check_constraint()
        if outgroup is None:
            return request
        return request._rooted_on(outgroup_names(outgroup, alignment, may_lack=one_of_many))

    @classmethod
    def behind(cls, fit: Fit, **options: Any) -> "Request":
        """The search that made a fit, to be repeated from its estimates, with some options changed."""
        method = lookup("method", fit.method)
        return cls(
            alignment=fit.alignment,
            model=fit.requested_model,
            method=method,
            options=method._options_for(fit.requested_model, {**fit.options, **options}),
            start_model=fit.model.without_idle_values(),
            constraint=fit.constraint,
            seed=fit.seed,
            threads=1,
            repetition=True,
        )

    @property
    def is_settled(self) -> bool:
        """False while its model is still to be chosen or prepared."""
        return not self.candidates and not any(part.term("preparation") for part in self.model.parts.values())

    def on_sites(self, kept: Ints) -> "Request":
        """The same for some of the sites, each as often as it is listed."""
        data, model = self.alignment, self.model.on_sites(kept)
        require_matrix(
            data.n_taxa, len(kept), "Use the ultrafast bootstrap, which needs only the distinct columns."
        )
        sample = replace(data, site_weights=None, charsets={}).select(sites=kept)
        return replace(self, alignment=replace(sample, breaks=(), partition=model.partition), model=model)

    def problem(self, seed: int) -> Problem:
        """What the method is given, if it can be done."""
        alignment = self.alignment.divided(self.model.partition)
        self._check_task()
        self._check_constraint()
        problem = Problem(
            alignment,
            self.model,
            start_model=self.model.starting_point(alignment, like=self.start_model),
            fixed_topology=self.fixed_topology,
            constraint=self.constraint,
            seed=seed,
            threads=choose_threads(self.threads),
        )
        if self.start is not None:
            problem = replace(problem, start=usable_start(problem, self.start))
        if not self.repetition:
            check_memory(problem, self.method, self.options)
            awkward = " ".join(filter(None, [data_notice(alignment), snp_notice(alignment, self.model)]))
            for notice in filter(None, [*check_parts(alignment), awkward]):
                problem.notice(notice)
            if self.method.score is None:  # Now, as a stop has to wait for the first exact likelihood.
                for part in alignment.parts:
                    long_runs(part.patterns)
        return problem

    def open_checkpoint(self) -> Checkpoint:
        task, tree = ("fit", "tree") if self.fixed_topology else ("search", "start")
        settings = {}
        if self.checkpoint is not None:
            settings = {
                "model": str(self.model),
                "method": self.method.name + constraint_text(self.constraint),
                tree: self.start and self.start.to_newick(),
            }
            settings |= asdict(self.options)
        fingerprint = self.alignment.fingerprint if settings else ""
        return Checkpoint(self.checkpoint, task, fingerprint, seed=self.seed, settings=settings)

    def _rooted_on(self, outgroup: tuple[str, ...]) -> "Request":
        if self.model.reversible and self.method.score is None:
            return replace(self, outgroup=outgroup)
        if self.fixed_topology and self.start is not None:
            return replace(self, start=self.start.reroot(outgroup))
        raise PhyloError(
            f"Under {self.model.name} by {self.method.name!r} the likelihood depends on the root, so outgroup= cannot "
            "merely move it. Search without, and then fix the root with pw.fit(alignment, fit.tree, model, outgroup=…)."
        )

    def _check_constraint(self) -> None:
        if self.constraint is None:
            return
        if not (self.method.takes_constraint or self.fixed_topology):
            able = [other.name for other in registered("method") if other.takes_constraint]
            raise PhyloError(
                f"The method {self.method.name!r} cannot keep to a constraint. Methods that can: {listing(able)}."
            )
        if self.start is not None:
            match_names(self.start.names, self.alignment.names, "the tree", "the alignment")
            if objection := self.constraint.objection(self.start):
                raise PhyloError(
                    f"The given tree breaks the constraint: it {objection}. Leave one of the two out."
                )

    def _check_task(self) -> None:
        if self.fixed_topology and not self.method.fits_topology:
            able = [other.name for other in registered("method") if other.fits_topology]
            raise PhyloError(
                f"The method {self.method.name!r} builds its own tree. Use it with pw.infer, or fit a given tree with "
                f"one of {listing(able, most=10)}."
            )
        if self.alignment.n_taxa < (2 if self.fixed_topology else 3):
            raise PhyloError(
                f"A {'fit needs at least two' if self.fixed_topology else 'tree search needs at least three'} taxa, "
                f"and the alignment has {self.alignment.n_taxa}. Add sequences; for the distance between two, use "
                "pw.distances."
            )
        if "marked branches" in self.model.features and not self.fixed_topology:
            raise PhyloError(
                f"{self.model.name} differs between marked branches, and a search has none. Give the marked tree to "
                "pw.fit."
            )
