"""Runs a list of checks, and reports all that fail together."""

import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from phylowidgets.core import PhyloError
from phylowidgets.core.errors import silenced

if TYPE_CHECKING:
    import pandas as pd


class ConformanceError(PhyloError, AssertionError):
    """A part of a plugin breaks a promise. `failures` has a sentence for each check that failed, by name."""

    def __init__(self, subject: str, failures: Mapping[str, str]) -> None:
        super().__init__(subject, dict(failures))
        self.subject, self.failures = subject, dict(failures)

    def __str__(self) -> str:
        lines = (f"\n- {check}: {reason}" for check, reason in self.failures.items())
        return f"{self.subject} does not conform.{''.join(lines)}"


@dataclass(frozen=True, repr=False)
class Conformance:
    """What `check_model` or one of its kin found in a plugin that passed: a sentence for each check."""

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


def saved_and_loaded(result: Any) -> Any:
    from phylowidgets.analyses import load

    with tempfile.TemporaryDirectory() as folder:
        result.save(path := Path(folder) / "result.phylo")
        return load(path)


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
