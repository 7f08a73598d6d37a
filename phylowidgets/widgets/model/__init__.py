"""The model widget and its static picture."""
