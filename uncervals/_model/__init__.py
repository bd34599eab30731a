"""The one model behind every predictor, and its file. Tools are written against `model.Model`."""
