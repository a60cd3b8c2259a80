"""Results as graphs, and measures of those, through networkx."""
