"""Many solves of one model, on many workers."""
