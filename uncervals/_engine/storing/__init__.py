"""A target and its backend as plain values, for a model file."""
