"""From rows to a calibrated `Target`, and from a target to results.

A `Target` holds all that is needed to predict one time: that of the only event, of one cause, or of
one outcome. `_laws` ties several targets together. `_model` holds them as one model, and reads and
writes the model file.

- `fitting`: set up → prepare the rows → fit → calibrate → describe. Start at `training.train`.
- `predicting`: new subjects → sets or risks → a Dataset. Start at `results.bounds`.
- `diagnosing`: a target and rows → the case that a diagnostic checks.
- `storing`: a target and its backend as plain values, which go into the model file.
- `describing`: a target's summary and coefficients, in words.
- `cautions`: each flag and warning, with its test and its message together.
- `model`: `Target`, the parts that it is made of, and the questions that it is asked.
"""
