"""The rows of a block's tallies, each with one column per state."""

HORIZON_TIME, HORIZON_VISITS, CYCLE_TIME, CYCLE_VISITS = range(4)
"""Up to the horizon, and over the whole cycles that estimate the long run."""
TALLY_ROWS = 4
