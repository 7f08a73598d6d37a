"""Things to move by hand: one for each idea of the lessons."""
