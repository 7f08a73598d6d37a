"""The choice of model and method. All of it comes from the registry, so a plugin needs no front end."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from phylowidgets.core import Alphabet, Tree
from phylowidgets.core.names import split_at_commas
from phylowidgets.host import Option, Taxa, lookup, registered, split_outside_braces
from phylowidgets.inference.candidates import families_for
from phylowidgets.inference.preparation import default_model
from phylowidgets.io import read_tree
from phylowidgets.runtime.settings import choose_seed

from .. import markup
from ..base import replace_children
from ..results.fit_view import text_block
from ..source import Code, call
from . import fields
from .analysis_form import FileField, Given, Surroundings, TypedField

_FREQUENCIES = [("usual", ""), ("counted (+F)", "+F"), ("optimised (+FO)", "+FO"), ("equal (+FQ)", "+FQ")]
_IN_MENUS = re.compile(
    r"F[OQUC]?|I|[GR][0-9]*"
)  # Any other term, such as +C20 or +ASC, stays as it was typed.
_RATES = [
    ("gamma (+G4)", "+G4"),
    ("equal", ""),
    ("invariant (+I)", "+I"),
    ("both (+I+G4)", "+I+G4"),
    *((f"free (+R{n})", f"+R{n}") for n in (2, 3, 4, 5)),
]


_OUTGROUP = Option("outgroup", Taxa, None, "Root the tree on these taxa.", (), True, None, None)
_CONSTRAINT = Option(
    "constraint", Tree, None, "Search only among the trees that agree with it", (), True, None, None
)
_USUAL_METHOD = "ml"


def _method_groups() -> list[tuple[str, list[tuple[str, str]]]]:
    """The usual method is the first, and methods that name no group are the last."""
    groups: dict[str, list[tuple[str, str]]] = {}
    ordered = sorted(
        registered("method"), key=lambda own: (own.name != _USUAL_METHOD, not own.group, own.group)
    )
    for method in ordered:
        label = f"{method.title} ({method.name})" if method.title else method.name
        groups.setdefault(method.group or "Others", []).append((method.name, label))
    return list(groups.items())


class RunForm:
    def __init__(self, around: Surroundings) -> None:
        self._alphabet: Alphabet | None = None
        self._following = self._parts_have_models = False
        self.family = fields.dropdown("Substitution", hint="The family of rate matrices")
        self.frequencies = fields.dropdown("Frequencies", _FREQUENCIES)
        self.rates = fields.dropdown("Site rates", _RATES)
        self.model = fields.text(
            "Model", hint="Any model string, such as HKY{8}+G4; empty for the method's default"
        )
        self.method = fields.GroupedMenu("Method")
        self.seed = fields.text("Seed", "random", "One seed gives one result")
        self.time_limit = fields.text(
            "Time limit", "none", "Seconds, after which the best tree so far is kept"
        )
        self.outgroup = TypedField(_OUTGROUP, around)
        self.constraint = FileField(_CONSTRAINT, around, unset="none")
        self._names: Sequence[str] = ()
        self.options: list[fields.OptionField] = []
        self._method_row, self._summary = fields.row(), text_block()
        for menu in (self.family, self.frequencies, self.rates):
            menu.observe(self._compose_model, "value")
        self.model.observe(self._follow_model, "value")
        self.method.observe(self._show_options, "value")
        self.parts = [
            fields.row(self.family, self.frequencies, self.rates, self.model),
            self._method_row,
            self._summary,
            fields.row(*self.outgroup.controls, *self.constraint.controls),
        ]

    def offer(
        self, alphabet: Alphabet, names: Sequence[str] = (), *, parts_have_models: bool = False
    ) -> None:
        """Lists what is registered now and suits the data. Choices that still apply are kept."""
        self._names = names
        families = [family.name for family in families_for(alphabet)]
        written = self.model.value if alphabet == self._alphabet else ""
        self._alphabet, self._parts_have_models = alphabet, parts_have_models
        fields.offer(
            self.family,
            [("default", ""), ("auto (by BIC)", "auto"), *((name, name) for name in families)],
            "",
        )
        self.model.value = written
        self.method.groups = _method_groups()
        if self.method.value not in self.method.choices:
            self.method.value = self.method.choices[0]
        self._show_default_model()

    @property
    def model_name(self) -> str | None:
        """The model string, "auto", or None for the default."""
        return str(self.model.value).strip() or None

    def state(self) -> dict[str, str]:
        """What is saved with a session."""
        return {name: control.value for name, control in self._saved().items()}

    def take_up(self, state: Mapping[str, str]) -> None:
        for name, control in self._saved().items():
            if name != "method" or state[name] in self.method.choices:
                control.value = state[name]

    def arguments(self) -> dict[str, Given]:
        """The keywords for `pw.infer` but the model, without those left at their defaults, but always with a seed."""
        outgroup = self.outgroup.given()
        given = {
            "method": self.method.value,
            "seed": choose_seed(fields.number(self.seed, int)),
            "time_limit": fields.number(self.time_limit, float),
            "outgroup": outgroup and split_at_commas([outgroup.value], self._names),
        }
        options = {
            field.option.name: field.value for field in self.options if field.value != field.option.default
        }
        plain = {name: value for name, value in given.items() if value is not None} | options
        constraint = self.constraint.given()
        if constraint and isinstance(constraint.value, Path):
            constraint = Given(read_tree(constraint.value), Code(call("read_tree", constraint.written)))
        return {name: Given(value, value) for name, value in plain.items()} | (
            {"constraint": constraint} if constraint else {}
        )

    def _saved(self) -> dict[str, Any]:
        named = {name: getattr(self, name) for name in ("model", "method", "seed", "time_limit")}
        return named | {"outgroup": self.outgroup.controls[0]}

    def _default_model(self) -> str:
        method = lookup("method", self.method.value) if self.method.value else None
        return (self._alphabet and default_model(self._alphabet, method)) or ""

    def _pieces(self) -> list[str]:
        return split_outside_braces((self.model.value.strip() or self._default_model()).upper(), "+")

    def _show_default_model(self) -> None:
        usual = self._default_model() or "the usual for each part"
        self.model.placeholder = "from the partition file" if self._parts_have_models else usual
        self._follow_model()

    def _follow_model(self, change: object = None) -> None:
        """Sets the menus to what the model string says, so that the two never disagree."""
        written = self.model.value.strip()
        name, *parts = (piece.partition("{")[0] for piece in self._pieces())
        parts = ["+G4" if part == "G" else f"+{part}" for part in parts if _IN_MENUS.fullmatch(part)]
        said = [
            (self.family, name if written else ""),
            (self.frequencies, "".join(part for part in parts if part.startswith("+F"))),
            (
                self.rates,
                "".join(sorted((part for part in parts if not part.startswith("+F")), key="+I".__ne__)),
            ),
        ]
        # These two add terms to one substitution model, so they have no say where the parts may differ.
        open_choice = name in ("AUTO", "") or (self._parts_have_models and not written)
        self.frequencies.disabled = self.rates.disabled = open_choice
        self._following = True
        for menu, text in said:
            value = next((value for _, value in menu.options if value.upper() == text), None)
            menu.value = None if menu.disabled else value
        self._following = False

    def _compose_model(self, change: Any) -> None:
        if self._following:
            return
        if change.owner is self.family and change.new in (None, "", "auto"):
            self.model.value = change.new or ""
            return
        head = split_outside_braces(self.model.value.strip() or self._default_model(), "+")[0]
        name, family = self.family.value or head, self.family.value and lookup("model", self.family.value)
        needed = family.method if change.owner is self.family else None
        if needed and needed in self.method.choices:
            self.model.value, self.method.value = name, needed
            return
        rates = _RATES[0][1] if self.rates.disabled else self.rates.value
        rates = "" if family and family.terms else rates
        others = "".join(
            f"+{piece}" for piece in self._pieces()[1:] if not _IN_MENUS.fullmatch(piece.partition("{")[0])
        )
        others = re.sub(r"\+F[13]X4(\{.*?\})?", "", others) if self.frequencies.value else others
        self.model.value = f"{name}{self.frequencies.value or ''}{rates or ''}{others}"

    def _show_options(self, change: Any) -> None:
        if not change.new:
            return
        method = lookup("method", change.new)
        self.options = [fields.OptionField(option) for option in method.describe_options()]
        controls = [field.control for field in self.options]
        replace_children(self._method_row, [self.method, *controls, self.seed, self.time_limit])
        self._summary.value = f'<div class="pw-faint pw-note">{markup.escape(method.summary)}</div>'
        self._show_default_model()
