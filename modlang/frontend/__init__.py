"""Chooses a dialect, loads extensions, and reads a model's files."""
