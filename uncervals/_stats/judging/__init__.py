"""How well predictions agree with rows: their coverage, their order and their score."""
