"""From a problem to verified plans: what the front door calls."""
