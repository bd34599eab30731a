"""From settings and rows to calibrated targets, in stages. `training.train` lists them."""
