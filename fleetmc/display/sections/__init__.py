"""Further parts of a printed result. Module `x` has `show(summary)` for the JSON key `x`."""
