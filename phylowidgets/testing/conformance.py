"""Runs a list of checks, and reports all that fail together."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from phylowidgets.core import PhyloError
from phylowidgets.core.errors import silenced

if TYPE_CHECKING:
    import pandas as pd


class ConformanceError(PhyloError, AssertionError):
    """A model or a method breaks a promise. `failures` has a sentence for each check that failed, by name."""

    def __init__(self, subject: str, failures: Mapping[str, str]) -> None:
        super().__init__(subject, dict(failures))
        self.subject, self.failures = subject, dict(failures)

    def __str__(self) -> str:
        lines = (f"\n- {check}: {reason}" for check, reason in self.failures.items())
        return f"{self.subject} does not conform.{''.join(lines)}"


@dataclass(frozen=True, repr=False)
class Conformance:
    """What `check_model` or `check_method` found in a plugin that passed: a sentence for each check."""

    subject: str
    findings: Mapping[str, str]

    @property
    def table(self) -> "pd.DataFrame":
        """Columns check and finding."""
        import pandas as pd

        return pd.DataFrame(list(self.findings.items()), columns=["check", "finding"])

    def __repr__(self) -> str:
        return f"<Conformance: {self.subject} passed {', '.join(self.findings)}>"

    def _repr_mimebundle_(self, include: object = None, exclude: object = None) -> dict[str, Any]:
        from phylowidgets.widgets import report

        return report(self, f"{self.subject} conforms", self.table)


def require(condition: object, otherwise: str) -> None:
    if not condition:
        raise PhyloError(otherwise)


def run_checks(subject: str, *stages: Mapping[str, Callable[[], str]]) -> Conformance:
    """A check returns its finding or raises. A stage runs only if those before it passed, as it builds on them."""
    findings, failures, causes = {}, {}, []
    for checks in stages:
        for name, check in checks.items():
            try:
                with silenced():
                    findings[name] = check()
            except PhyloError as error:
                failures[name] = str(error)
            except Exception as error:
                failures[name] = f"It raised {type(error).__name__}: {error}"
                causes.append(error)
        if failures:
            raise ConformanceError(subject, failures) from next(iter(causes), None)
    return Conformance(subject, findings)
