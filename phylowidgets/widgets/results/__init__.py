"""How each kind of value and result shows itself."""
