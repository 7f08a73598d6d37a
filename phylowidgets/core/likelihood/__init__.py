"""The likelihood of a model and data on a tree, and how it is maximised."""
