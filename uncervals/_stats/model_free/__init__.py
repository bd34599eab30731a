"""Curves without a model, their limits, and whether the rows determine them."""
