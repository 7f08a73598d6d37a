"""The saved-result format. docs/saved-format.md specifies it, and every version must stay readable for ever."""
