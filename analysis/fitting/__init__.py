"""Laws from field data: records, their likelihood, its maximum, and how far to trust it."""
