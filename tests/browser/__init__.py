"""A package, so that the browser is shut when its tests end: other tests cannot run beside its event loop."""
