"""Choosing a model for an alignment."""
