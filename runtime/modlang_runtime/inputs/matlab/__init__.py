"""A bounded evaluator for the MATLAB beside a model."""
