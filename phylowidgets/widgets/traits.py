"""Attributes that check their values, and answer a wrong one with a `PhyloError`."""

from typing import Any

import traitlets

from phylowidgets.core import PhyloError, suggest


class Choice(traitlets.TraitType[Any, Any]):
    """One of a few values, the first by default. A wrong one is answered with the nearest."""

    def __init__(self, *choices: str | None) -> None:
        super().__init__(choices[0])
        self.choices = choices

    def validate(self, obj: Any, value: Any) -> Any:
        if value not in self.choices:
            raise PhyloError(
                f"{self.name}={value!r} is not a choice. {suggest(value, map(str, self.choices))}"
            )
        return value


class NotNone(traitlets.Any):
    """Any value. None goes to its check like any other, which it does not for `Any`."""

    allow_none = False


class Names(traitlets.TraitType[list[str], Any]):
    """A list of names, which may be given as one name or as any collection."""

    def make_dynamic_default(self) -> list[str]:
        return []

    def validate(self, obj: Any, value: Any) -> list[str]:
        if isinstance(value, set | frozenset):
            value = sorted(value)
        return [value] if isinstance(value, str) else [] if value is None else list(dict.fromkeys(value))


class WrongValue(PhyloError, traitlets.TraitError):
    """Also a `TraitError`, since traitlets undoes a batch of changes at one."""


class Checked(traitlets.HasTraits):
    def __setattr__(self, name: str, value: Any) -> None:
        try:
            super().__setattr__(name, value)
        except traitlets.TraitError as error:
            raise WrongValue(f"{type(self).__name__} cannot take {name}={value!r}. {error}") from None
