"""What the sites say: their rates, their ancestral states, and how tree-like they are."""
