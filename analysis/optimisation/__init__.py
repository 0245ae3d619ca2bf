"""Searching a scenario's keys for the best value of a measure."""
