"""The methods that solve a simulation."""
