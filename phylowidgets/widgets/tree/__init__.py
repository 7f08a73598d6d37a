"""The tree widget."""
