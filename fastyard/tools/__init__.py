"""Public functions that belong to one family of models, in a file of its name."""
