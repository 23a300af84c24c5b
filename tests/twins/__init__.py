"""Slow, plain versions of the models. They import nothing from the product."""
