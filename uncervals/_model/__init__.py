"""The one model behind every predictor, `model.Model`, and the file in which it is saved."""
