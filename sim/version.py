"""The version numbers that a result file records."""

VERSION = "0.1.0"

FORMAT_VERSION = 1
"""The layout of result files. Readers refuse a higher one."""

STREAM_VERSION = 1
"""Raise this whenever a seed starts to give other histories: replay and resume then refuse."""

REVISION = 1
"""Counts corrections that change only histories that were wrong; see `revisions.py`."""
