"""The syntax of the MATLAB lines in a model file."""
