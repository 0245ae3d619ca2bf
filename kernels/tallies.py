"""The rows of a block's tallies, each with one column per state."""

HORIZON_TIME, HORIZON_VISITS, CYCLE_TIME, CYCLE_VISITS = range(4)
"""Up to the horizon, and over the whole cycles that estimate the long run."""
TALLY_ROWS = 4
EARLY_TIME, EARLY_VISITS = range(4, 6)
"""Two more rows after a warm-up: a stretch before that of the cycles, to compare it with."""
TIME, VISITS, HITS = range(3)
"""The rows of a weighted sample. Hits are the visits without their weights."""
