"""Exact solutions, validation, optimisation, fitting, plots and the report."""
