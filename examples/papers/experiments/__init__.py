"""The experiments of the five sources. The notebooks run them in small, and `python -m experiments` in full."""
