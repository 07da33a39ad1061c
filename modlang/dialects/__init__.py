"""The readers of Dynare's and TROLL's files."""
