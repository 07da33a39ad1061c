"""Solving for paths and steady states, and saying why a solve failed."""
