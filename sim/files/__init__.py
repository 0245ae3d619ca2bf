"""Writing and reading result files and checkpoints."""
