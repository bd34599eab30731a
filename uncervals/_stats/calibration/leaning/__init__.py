"""A law of Φ that leans with the covariates: its form, its terms, their evidence, and its fit."""
