"""The workshop kernel: an event calendar for units that compete for servers, spares and money."""
