"""Subjects and their weights: sample sizes, resamples, and a shift to another population."""
