"""Figures. Importing any module here loads Matplotlib."""
