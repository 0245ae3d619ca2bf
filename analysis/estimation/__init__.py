"""Estimates from simulated batches, and their test against exact or claimed values."""
