"""The saved-result format. docs/saving.md specifies it, and version 1 must stay readable for ever."""
