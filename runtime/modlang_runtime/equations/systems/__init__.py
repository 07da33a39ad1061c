"""A model's equations as numerical systems: stacked over time, or static."""
