"""Trees as values and as topologies to rearrange, with Newick text and consensus."""
