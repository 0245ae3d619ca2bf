"""Laws, graphs, models, scenarios, the runner and the result store."""
