"""What can still be collected."""
