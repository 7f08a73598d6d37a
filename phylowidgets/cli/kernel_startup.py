"""Python's start-up file for the kernels of `phylowidgets lab`: the slow imports are done while the user reads."""


def _import_ahead() -> None:
    import sys
    from contextlib import suppress
    from importlib import import_module

    ours = ["inference.verbs", "widgets.tree.widget", "widgets.trace.widget", "core.kernels.regraft"]
    # A terminal's Python runs this file too, and a kernel may be of another installation.
    with suppress(ImportError):
        for name in [*(f"phylowidgets.{name}" for name in ours), "scipy.special"] * (
            "ipykernel" in sys.modules
        ):
            import_module(name)
        if "numba" in sys.modules:
            import_module("numba.core.registry").cpu_target.target_context.refresh()


if __name__ == "__main__":
    _import_ahead()
    del _import_ahead
