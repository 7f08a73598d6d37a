"""Alphabets, alignments, and their division into parts."""
