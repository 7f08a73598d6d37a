"""Models of evolution: what a user asks for, and the numbers that follow from it."""
