"""Tolerance checks, and how often they err."""
