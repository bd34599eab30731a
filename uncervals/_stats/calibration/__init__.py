"""The law of Φ, and the level at which a threshold is taken from it."""
