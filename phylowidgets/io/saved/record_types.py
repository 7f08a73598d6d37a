"""The classes of saved results, by the name that files know them under."""

TYPES: dict[str, type] = {}
