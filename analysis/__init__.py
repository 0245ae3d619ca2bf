"""Exact solutions, estimates, fits, searches and the studies built on them. Nothing here prints."""
