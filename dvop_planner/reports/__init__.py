"""What a plan means, in text, warnings and pictures."""
