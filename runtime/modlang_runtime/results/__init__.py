"""What a run gives back, with its tables, plots and pages."""
