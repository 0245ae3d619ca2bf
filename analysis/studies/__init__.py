"""One study for each command: it takes checked input, and returns a frozen result."""
