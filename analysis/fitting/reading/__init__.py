"""From a user's table to the evidence that laws are fitted to; `records.py` is the way in."""
