"""What ties a model's targets together: one event, transitions between states, or margins.

`law.Law` says what each must answer, and answers for targets that stand alone.
"""
