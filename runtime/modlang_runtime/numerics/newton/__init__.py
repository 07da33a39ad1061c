"""The Newton loop and its parts."""
