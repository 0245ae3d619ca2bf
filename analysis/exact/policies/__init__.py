"""Exact solutions of the maintenance policies. Module `x` has `solve(scenario)` for model `x`."""
