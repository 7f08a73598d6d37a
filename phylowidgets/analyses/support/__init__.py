"""How far each branch of a tree can be trusted."""
