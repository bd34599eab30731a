"""From a target and new subjects to a Dataset. `results.bounds` lists the steps."""
