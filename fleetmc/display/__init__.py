"""Results as lines and tables, for the terminal and for reports."""
