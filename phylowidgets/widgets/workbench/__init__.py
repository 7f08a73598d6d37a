"""The Workbench: a whole analysis by clicking, with the Python that repeats it."""
