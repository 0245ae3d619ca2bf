"""Exact solutions of a process. Nothing here sees simulated data."""
