"""What only the reproduction needs."""
