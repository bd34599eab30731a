"""Competing causes: a backend made of transitions between states, and a target for each cause.

Each cause is calibrated as one event time. For that, the other causes are folded onto the rest of
the scale of Φ: see `incidence`.
"""
