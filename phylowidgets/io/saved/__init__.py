"""The saved-result format. docs/saving.md specifies it, and every version must stay readable for ever."""
