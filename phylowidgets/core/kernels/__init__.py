"""Compiled loops. Importing any of these modules imports numba, so their users import them on first use."""
