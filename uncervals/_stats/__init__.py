"""Statistics that several kinds of component share."""
