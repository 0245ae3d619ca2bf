"""Independent systems of parts: plain runs, and the sampling of rare outages."""
