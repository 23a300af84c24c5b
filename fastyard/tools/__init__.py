"""Public functions that belong to one family of models. Each file is named after its family."""
