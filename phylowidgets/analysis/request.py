"""A call of `infer`, `fit` or `start` as a value, so that it can wait for its model or go to a worker."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from phylowidgets.core import Alignment, Model, Tree
from phylowidgets.host import Method
from phylowidgets.host.model_strings import ModelLike
from phylowidgets.host.model_strings import model as parse_model

from .checkpoint import CheckpointPath
from .preparation import check_time_limit, choose_model_and_method, choose_seed, prepare_run
from .resuming import with_checkpoint
from .run import Run


@dataclass(frozen=True, kw_only=True)
class Request:
    """`candidates` are there for as long as the model is still to be chosen; `model` is then the default one."""

    alignment: Alignment
    model: Model
    method: Method
    candidates: tuple[Model, ...]
    start: Tree | None
    start_model: Model | None
    fixed_topology: bool
    seed: int | None
    threads: int | None
    time_limit: float | None
    checkpoint: CheckpointPath
    options: Mapping[str, Any]

    @classmethod
    def of(
        cls,
        alignment: Alignment,
        model: ModelLike | None,
        method: Method | str | None,
        start_model: ModelLike | None,
        **rest: Any,
    ) -> "Request":
        """All names are looked up here, since a worker does not know what this process has registered."""
        chosen, method = choose_model_and_method(alignment, None if is_automatic(model) else model, method)
        candidates = []
        if is_automatic(model):
            from .selection.candidates import candidate_models

            candidates = candidate_models(alignment, None, None, method=method)
        values = None if start_model is None else parse_model(start_model)
        request = cls(
            alignment=alignment,
            model=chosen,
            method=method,
            candidates=tuple(candidates),
            start_model=values,
            **rest,
        )
        method.make_options(**request.options)
        check_time_limit(request.time_limit)
        choose_seed(request.seed)
        return request

    def prepare(self) -> Run:
        run = prepare_run(
            self.alignment,
            model=self.model,
            method=self.method,
            start=self.start,
            start_model=self.start_model,
            fixed_topology=self.fixed_topology,
            seed=self.seed,
            threads=self.threads,
            time_limit=self.time_limit,
            options=self.options,
        )
        return with_checkpoint(run, self.checkpoint, self.seed)

    def after(self, seconds: float) -> "Request":
        """With that much of the time limit used."""
        return (
            self if self.time_limit is None else replace(self, time_limit=max(self.time_limit - seconds, 0.0))
        )


def is_automatic(model: object) -> bool:
    return isinstance(model, str) and model.strip().casefold() == "auto"
