"""A compiled model, and the systems of equations that it forms."""
