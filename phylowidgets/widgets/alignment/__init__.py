"""The alignment widget and its static picture."""
