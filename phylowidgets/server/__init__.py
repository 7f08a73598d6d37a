"""The Jupyter Server extension that reads files for the JupyterLab viewers.

Every Jupyter server in the environment imports `app` and `reader`, so they import nothing heavy.
"""

from typing import Any


def _jupyter_server_extension_points() -> list[dict[str, Any]]:
    from .app import ViewerApp

    return [{"module": __name__, "app": ViewerApp}]
