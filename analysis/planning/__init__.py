"""Choosing the cheapest programme that meets a fleet's requirements."""
