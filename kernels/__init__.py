"""Numba kernels: arrays in, arrays out. They know tables, never model names."""
