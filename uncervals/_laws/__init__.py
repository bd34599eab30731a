"""What ties a model's targets together: one event, transitions between states, or margins.

`law.Law` lists the methods that each of the three must have. Its defaults treat each target alone.
"""
