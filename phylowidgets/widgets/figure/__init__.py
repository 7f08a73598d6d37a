"""Trees drawn without a browser."""
