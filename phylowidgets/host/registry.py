"""Finds the installed plugins, keeps the broken ones apart, and looks their parts up by name."""

import copy
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import metadata
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypeVar, overload

import pluggy

from phylowidgets.core import Alphabet, PhyloError, SubstitutionModel, Term, suggest, warn

from . import hooks
from .analysis import Analysis
from .dataset import Dataset
from .format import Format
from .method import Method
from .notation import Notation

if TYPE_CHECKING:
    import pandas as pd

Kind: TypeAlias = Literal["model", "term", "notation", "alphabet", "method", "analysis", "format", "dataset"]
Part: TypeAlias = SubstitutionModel | Term | Notation | Alphabet | Method | Analysis | Format | Dataset
Registered = TypeVar("Registered")

_CLASSES: dict[Kind, type[Part]] = {
    "model": SubstitutionModel,
    "term": Term,
    "notation": Notation,
    "alphabet": Alphabet,
    "method": Method,
    "analysis": Analysis,
    "format": Format,
    "dataset": Dataset,
}
_BY_HAND = "pw.register"
COLUMNS = ("kind", "name", "plugin", "status", "summary")


@dataclass(frozen=True)
class _Entry:
    kind: Kind
    part: Any
    plugin: str

    @property
    def names(self) -> tuple[str, ...]:
        return (self.part.name, *getattr(self.part, "aliases", ()))

    @property
    def keys(self) -> set[tuple[Kind, str]]:
        return {(self.kind, name.casefold()) for name in self.names}


class Registry:
    """The parts of some plugins, given as (name, function that imports it)."""

    def __init__(self, plugins: Iterable[tuple[str, Callable[[], object]]]) -> None:
        self._entries: list[_Entry] = []
        self._claims: dict[tuple[Kind, str], list[_Entry]] = {}
        self._failures: list[tuple[str, str]] = []
        for name, load in plugins:
            try:
                entries = _entries_of(load(), name)
            except (Exception, SystemExit) as error:
                self._failures.append((name, f"{type(error).__name__}: {error}"))
                continue
            for entry in entries:
                self._entries.append(entry)
                for key in entry.keys:
                    self._claims.setdefault(key, []).append(entry)

    def report_problems(self) -> None:
        for name, reason in self._failures:
            warn(f"The plugin {name!r} failed to load ({reason}). The others work. Update or uninstall it.")
        for claims in self._claims.values():
            if len(claims) > 1:
                warn(_conflict(claims))

    def register(self, value: object, *, replace: bool = False) -> None:
        if isinstance(value, Part):
            entries = [_Entry(k, value, _BY_HAND) for k, cls in _CLASSES.items() if isinstance(value, cls)]
        else:
            try:
                entries = _entries_of(value, _BY_HAND)
            except (TypeError, pluggy.PluginValidationError) as error:
                raise PhyloError(
                    f"Cannot register {value!r}: {error}. pw.register takes a SubstitutionModel, a Term, a Notation, "
                    "an Alphabet, a Method, an Analysis, a Format, a Dataset, or an object with @pw.hookimpl functions."
                ) from error
        rivals = [[old for old in self._entries if old.keys & entry.keys] for entry in entries]
        for entry, olds in zip(entries, rivals, strict=True):
            installed = [old for old in olds if old.plugin != _BY_HAND]
            if installed and not replace:
                raise PhyloError(
                    f"The {entry.kind} name {installed[0].part.name!r} belongs to the plugin "
                    f"{installed[0].plugin!r}. Choose another name, or pass replace=True."
                )
        gone = {id(old) for olds in rivals for old in olds}
        self._entries = [old for old in self._entries if id(old) not in gone] + entries
        claims = {key: [old for old in olds if id(old) not in gone] for key, olds in self._claims.items()}
        self._claims = {key: olds for key, olds in claims.items() if olds}
        self._claims |= {key: [entry] for entry in entries for key in entry.keys}

    def find(self, kind: Kind, name: str) -> Any:
        claims = self._claims.get((kind, str(name).casefold()), [])
        if len(claims) > 1:
            raise PhyloError(_conflict(claims))
        if not claims:
            raise PhyloError(
                f"Unknown {kind} {name!r}. {suggest(name, self.names(kind))} {self.advice(kind)}"
            )
        return claims[0].part

    def advice(self, kind: Kind) -> str:
        broken = "".join(f" The plugin {name!r} failed to load." for name, _ in self._failures)
        return f"pw.plugins() lists every {kind}.{broken}"

    def names(self, kind: Kind) -> list[str]:
        """Every name and alias."""
        return [name for entry in self._entries if entry.kind == kind for name in entry.names]

    def parts(self, kind: Kind, *, contested: bool = False) -> list[Any]:
        """With `contested`, also those whose name another plugin claims."""
        return [e.part for e in self._entries if e.kind == kind and (contested or not self._contested(e))]

    def rows(self) -> list[tuple[str, str, str, str, str]]:
        """A row of `COLUMNS` for each part, and for each plugin that failed."""
        return [
            (kind, e.part.name, e.plugin, "conflict" if self._contested(e) else "ok", e.part.summary)
            for kind in _CLASSES
            for e in self._entries
            if e.kind == kind
        ] + [("plugin", name, name, "failed", reason) for name, reason in self._failures]

    def _contested(self, entry: _Entry) -> bool:
        return any(len(self._claims[key]) > 1 for key in entry.keys)


def _entries_of(plugin: object, name: str) -> list[_Entry]:
    # A manager of its own, so that a plugin that fails halfway leaves nothing behind.
    manager = pluggy.PluginManager(hooks.PROJECT)
    manager.add_hookspecs(hooks)
    manager.register(plugin, name)
    manager.check_pending()
    if not manager.get_hookcallers(plugin):
        raise TypeError("it has no function marked @pw.hookimpl")
    entries = []
    for kind, cls in _CLASSES.items():
        hook = "phylowidgets_analyses" if kind == "analysis" else f"phylowidgets_{kind}s"
        for offered in getattr(manager.hook, hook)():
            for part in offered:
                if not isinstance(part, cls):
                    raise TypeError(f"{hook} gave {part!r}, which is not a {cls.__name__}")
                entries.append(_Entry(kind, part, name))
    return entries


def _conflict(claims: list[_Entry]) -> str:
    kind, name = min(set.intersection(*(entry.keys for entry in claims)))
    shown = next(written for written in claims[0].names if written.casefold() == name)
    return (
        f"The {kind} name {shown!r} is claimed by the plugins {' and '.join(repr(e.plugin) for e in claims)}, so "
        "it cannot be used. Uninstall one, or choose with pw.register(the_one_you_want, replace=True)."
    )


_registry: Registry | None = None
_lock = threading.RLock()


def registry() -> Registry:
    """The registry of this process, loaded on first use."""
    global _registry
    with _lock:
        if _registry is None:
            points = metadata.entry_points(group=hooks.PROJECT)
            named = {f"{point.dist.name if point.dist else '?'}:{point.name}": point.load for point in points}
            _registry = Registry(sorted(named.items()))
            _registry.report_problems()
        return _registry


def register(value: Registered, *, replace: bool = False) -> Registered:
    """Add a model, a method or any other part of a plugin, such as one defined in a notebook cell, and return it.

    Registering a name again replaces it. To take the name of an installed plugin's part, pass `replace=True`.
    """
    with _lock:
        registry().register(value, replace=replace)
    return value


@contextmanager
def registered_for_now(part: Part) -> Iterator[None]:
    """For a conformance check, which must leave the registry as it found it."""
    global _registry
    with _lock:
        before = registry()
        _registry = copy.copy(before)
        _registry.register(part, replace=True)
    try:
        yield
    finally:
        _registry = before


def plugins() -> "pd.DataFrame":
    """A table of every model, method and other part, with a row for each plugin that failed to load."""
    import pandas as pd

    return pd.DataFrame(registry().rows(), columns=list(COLUMNS))


@overload
def lookup(kind: Literal["model"], name: str) -> SubstitutionModel: ...
@overload
def lookup(kind: Literal["term"], name: str) -> Term: ...
@overload
def lookup(kind: Literal["notation"], name: str) -> Notation: ...
@overload
def lookup(kind: Literal["alphabet"], name: str) -> Alphabet: ...
@overload
def lookup(kind: Literal["method"], name: str) -> Method: ...
@overload
def lookup(kind: Literal["analysis"], name: str) -> Analysis: ...
@overload
def lookup(kind: Literal["format"], name: str) -> Format: ...
@overload
def lookup(kind: Literal["dataset"], name: str) -> Dataset: ...
def lookup(kind: Kind, name: str) -> Any:
    """The registered part with this name or alias, in any letter case."""
    return registry().find(kind, name)


@overload
def registered(kind: Literal["model"]) -> list[SubstitutionModel]: ...
@overload
def registered(kind: Literal["term"]) -> list[Term]: ...
@overload
def registered(kind: Literal["notation"]) -> list[Notation]: ...
@overload
def registered(kind: Literal["alphabet"]) -> list[Alphabet]: ...
@overload
def registered(kind: Literal["method"]) -> list[Method]: ...
@overload
def registered(kind: Literal["analysis"]) -> list[Analysis]: ...
@overload
def registered(kind: Literal["format"]) -> list[Format]: ...
@overload
def registered(kind: Literal["dataset"]) -> list[Dataset]: ...
def registered(kind: Kind) -> list[Any]:
    """Every usable part of one kind."""
    return registry().parts(kind)
