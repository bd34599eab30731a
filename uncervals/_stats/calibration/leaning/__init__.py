"""A law of Φ that varies with the covariates: its form, its terms, their evidence, and its fit."""
