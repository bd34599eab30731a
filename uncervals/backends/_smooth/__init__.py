"""The additive model: its terms, its scale of time, its likelihood, and how they are chosen."""
