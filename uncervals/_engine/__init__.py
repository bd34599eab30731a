"""From rows to a calibrated model, and from a model to results. Start at `training.train`."""
