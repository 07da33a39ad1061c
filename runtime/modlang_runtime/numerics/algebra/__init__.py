"""Linear algebra: LU codes, GMRES, orderings and least squares."""
