"""Tests of one model or tree against others."""
