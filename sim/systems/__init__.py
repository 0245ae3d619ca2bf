"""Systems of parts: the diagram, the parts as graphs, and what ties them together."""
