"""Finding components, and keeping them by name."""
