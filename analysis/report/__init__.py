"""The HTML report: its wording and its page."""
