"""Fleets whose units share workshops, spares and money, and follow a plan."""
