"""From a calibration export to each model's interval, each asset's date, and the lab's work."""
