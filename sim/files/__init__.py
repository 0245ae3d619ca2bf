"""Reading users' text, and writing and reading results."""
