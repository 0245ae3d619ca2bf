"""Running tasks in order on threads, processes or a cluster."""
