"""Approximate inverses of the stacked Jacobian."""
