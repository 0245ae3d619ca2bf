"""The `fleet` and `classical` models as a competent user would write them without fleetmc."""
