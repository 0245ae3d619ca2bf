"""Estimates, forecasts and exact solutions for coupled fleets."""
