"""A `Target` and its parts: a backend, a score, a calibration, and facts about its data."""
