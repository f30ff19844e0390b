"""How long an order of points takes to fly."""
