"""Which targets to visit, and in which order."""
