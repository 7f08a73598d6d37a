"""A Workbench's session, as it is saved."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from phylowidgets.io import Saveable


@dataclass(frozen=True, repr=False, kw_only=True)
class Session(Saveable, saved_as="workbench_session"):
    """What `pw.load` gives for a file from a Workbench's **Session** button. `Workbench.load` takes it up again.

    Attributes:
        results: each by its name in `code`.
        code: the Python that repeats the session.
        state: the rest, which is the Workbench's own affair.
    """

    results: Mapping[str, Any]
    code: str
    state: Mapping[str, Any] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<Workbench session: {', '.join(self.results) or 'no results'}>"
