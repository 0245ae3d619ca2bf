"""The public functions. They read inputs, call a study and write files; `fleetmc` exports them."""
